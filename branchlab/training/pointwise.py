"""How well chances agree with labels that judge each candidate by itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from branchlab.datasets.dataset import Samples
from branchlab.datasets.shards import Sample
from branchlab.models.learned import Learned
from branchlab.models.lesson import YES


def area_under_curve(chances: np.ndarray, good: np.ndarray) -> float:
    """How often a good candidate is ahead of a bad one. A tie, or having no such pair, is half."""
    positives, negatives = int(good.sum()), int((~good).sum())
    if not positives or not negatives:
        return 0.5
    ahead = rankdata(chances)[good].sum() - positives * (positives + 1) / 2
    return float(ahead / (positives * negatives))


def accuracies(
    samples: Samples, judges: Mapping[str, Callable[[Sample], np.ndarray]]
) -> dict[str, dict[str, float]]:
    """Over the candidates of all samples together. `error` is the mean squared one, Brier's."""
    labels, scores = [], {name: list[np.ndarray]() for name in judges}
    for sample in samples:
        labels.append(sample.scores[sample.valid])
        for name, judge in judges.items():
            scores[name].append(np.nan_to_num(judge(sample)[sample.valid]))
    truth = np.concatenate(labels)

    def measure(chances: np.ndarray) -> dict[str, float]:
        return {
            "auc": area_under_curve(chances, truth >= YES),
            "correct": float(np.mean((chances >= YES) == (truth >= YES))),
            "error": float(np.mean((chances.clip(0, 1) - truth) ** 2)),
        }

    return {name: measure(np.concatenate(parts)) for name, parts in scores.items()}


def importance(learned: Learned, samples: Sequence[Sample]) -> np.ndarray:
    """The squared error that each feature adds when it is shuffled among all candidates."""
    random = np.random.default_rng(0)
    pooled = np.vstack([sample.features for sample in samples])
    shuffled = np.split(random.permuted(pooled, axis=0), np.cumsum([len(s.names) for s in samples]))
    added = np.zeros(pooled.shape[1])
    for sample, strangers in zip(samples, shuffled, strict=False):
        embeddings = learned.embed(sample.graph)
        intact = _squared_error(learned, sample, embeddings)
        for column in np.flatnonzero((strangers != sample.features).any(axis=0)):
            features = sample.features.copy()
            features[:, column] = strangers[:, column]
            changed = replace(sample, features=features)
            added[column] += _squared_error(learned, changed, embeddings) - intact
    return added / sum(sample.valid.sum() for sample in samples)


def _squared_error(learned: Learned, sample: Sample, embeddings: np.ndarray | None) -> float:
    chances = learned.scores(sample.features, sample.indices, embeddings)
    return float(np.nansum((chances - sample.scores) ** 2))
