"""What a dataset looks like, how well a model ranks it, and whether there is anything to learn."""

from collections.abc import Callable, Mapping, Sequence
from math import comb
from typing import Any

import numpy as np

from branchlab.datasets.dataset import Dataset, Samples
from branchlab.datasets.shards import Sample
from branchlab.models.learned import Learned
from branchlab.training import pointwise
from branchlab.training.batches import some

TOP_K = (1, 3, 5, 10)
_MANY_TIES = 0.5
_IMPORTANCE_ROWS = 20_000

Rank = Callable[[Sample], np.ndarray]


def top_k(scores: np.ndarray, best: np.ndarray, k: int) -> float:
    """The chance that a best candidate is among the first `k`, with ties in random order."""
    last = np.sort(scores)[-min(k, len(scores))]
    if best[scores > last].any():
        return 1.0
    tied, places = scores == last, min(k, len(scores)) - int((scores > last).sum())
    return 1 - comb(int((tied & ~best).sum()), places) / comb(int(tied.sum()), places)


def ranking_of(learned: Learned) -> Rank:
    graph, embeddings = None, None

    def rank(sample: Sample) -> np.ndarray:
        nonlocal graph, embeddings
        if sample.graph is not graph:
            graph, embeddings = sample.graph, learned.embed(sample.graph)
        return learned.scores(sample.features, sample.indices, embeddings)

    return rank


def _accuracies(samples: Samples, rankers: Mapping[str, Rank]) -> dict[str, dict[str, float]]:
    totals = {name: np.zeros(len(TOP_K) + 1) for name in rankers}
    for sample in samples:
        valid = sample.valid
        best, quality = sample.best[valid], sample.quality[valid]
        for name, rank in rankers.items():
            scores = np.fmax(rank(sample)[valid], -np.inf)
            chosen = quality[scores == scores.max()].mean()
            totals[name] += [*(top_k(scores, best, k) for k in TOP_K), chosen]
    keys = [*(f"top{k}" for k in TOP_K), "quality"]
    return {
        name: dict(zip(keys, (total / len(samples)).tolist(), strict=True))
        for name, total in totals.items()
    }


def _importance(learned: Learned, samples: Sequence[Sample]) -> np.ndarray:
    """The quality of the chosen candidate that is lost when a feature is shuffled among them."""
    random = np.random.default_rng(0)
    lost = np.zeros(len(learned.feature_names))
    for sample in samples:
        embeddings, quality = learned.embed(sample.graph), sample.quality
        intact = quality[learned.scores(sample.features, sample.indices, embeddings).argmax()]
        for column in np.flatnonzero(np.ptp(sample.features, axis=0)):
            features = sample.features.copy()
            random.shuffle(features[:, column])
            chosen = learned.scores(features, sample.indices, embeddings).argmax()
            lost[column] += (intact - quality[chosen]) / len(samples)
    return lost


def _features_by_importance(
    learned: Learned | None, held_out: Samples, is_pointwise: bool
) -> dict[str, float]:
    if learned is None or learned.model.graphs == "all":
        return {}
    if not (samples := list(some(held_out, _IMPORTANCE_ROWS))):
        return {}
    lost = (pointwise.importance if is_pointwise else _importance)(learned, samples)
    return {learned.feature_names[i]: float(lost[i]) for i in np.argsort(-lost, kind="stable")}


def describe_data(data: Dataset) -> dict[str, Any]:
    counts = [
        (len(sample.scores), sample.best.sum() > 1, sample.valid.sum(), np.nansum(sample.scores))
        for part in (data.train, data.valid)
        for sample in part.without_graphs()
    ]
    candidates, ties, labelled, totals = np.array(counts).T
    if data.kind.pointwise:
        labels = {"mean_label": float(totals.sum() / labelled.sum())}
    else:
        labels = {"tie_rate": float(ties.mean())}
    return {
        "instances": len({shard.instance for shard in data.shards}),
        "train_samples": len(data.train),
        "valid_samples": len(data.valid),
        "median_decisions": float(np.median([shard.decisions for shard in data.shards])),
        "median_candidates": float(np.median(candidates)),
        "max_candidates": int(candidates.max()),
        **labels,
        "invalid_labels": sum(shard.invalid_labels for shard in data.shards),
    }


def diagnose(
    data: Dataset, held_out: Samples, rank: Rank, learned: Learned | None
) -> dict[str, Any]:
    """Statistics of the data, accuracies on `held_out`, feature importance, and warnings."""
    kind, facts = data.kind, describe_data(data)
    rankers: dict[str, Rank] = {"model": rank, kind.classical: lambda sample: sample.heuristic}
    notes = kind.warnings(facts, data.manifest.collected_with["samples"])
    if kind.pointwise:
        rankers["constant"] = lambda sample: np.full(len(sample.scores), facts["mean_label"])
        accuracy, merit = pointwise.accuracies(held_out, rankers), "auc"
        if facts["mean_label"] in (0, 1):
            notes.append(f"every label is {facts['mean_label']:g}, so there is nothing to learn")
    else:
        rankers["random"] = lambda sample: np.zeros(len(sample.scores))
        accuracy, merit = _accuracies(held_out, rankers), "quality"
        if facts["tie_rate"] > _MANY_TIES:
            notes.append(f"the expert ties at {facts['tie_rate']:.0%} of the decisions")
    if accuracy["model"][merit] < accuracy[kind.classical][merit]:
        notes.append(f"the model follows the expert less well than {kind.classical} does")
    if not data.valid:
        notes.append("there are no validation samples, so these are training accuracies")
    importance = _features_by_importance(learned, held_out, kind.pointwise)
    return {**facts, "accuracy": accuracy, "importance": importance, "notes": notes}


def as_text(name: str, found: Mapping[str, Any]) -> str:
    """A diagnosis for the terminal."""
    if "tie_rate" in found:
        labels = f"{found['tie_rate']:.0%} ties"
    else:
        labels = f"mean label {found['mean_label']:.2f}"
    lines = [
        f"{name}: {found['train_samples']} + {found['valid_samples']} samples of "
        f"{found['instances']} instances; median {found['median_candidates']:g} candidates "
        f"(most {found['max_candidates']}); {labels}; "
        f"{found['invalid_labels']} invalid labels"
    ]
    for ranker, values in found["accuracy"].items():
        shares = "  ".join(f"{key} {value:4.0%}" for key, value in values.items())
        lines.append(f"  {ranker:<13}{shares}")
    if leading := [feature for feature, lost in found["importance"].items() if lost > 0][:5]:
        lines.append(f"  most important: {', '.join(leading)}")
    return "\n".join(lines + [f"  warning: {note}" for note in found["notes"]])
