"""What a dataset looks like, how well a model ranks it, and whether there is anything to learn."""

from collections.abc import Callable, Mapping, Sequence
from math import comb
from typing import Any

import numpy as np

from branchlab.datasets.dataset import Dataset, Samples
from branchlab.datasets.shards import Sample
from branchlab.models.learned import Learned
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


def _importance(learned: Learned, samples: Sequence[Sample]) -> dict[str, float]:
    """The quality of the chosen candidate that is lost when a feature is shuffled among them."""
    if not samples or learned.model.graphs == "all":
        return {}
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
    return {learned.feature_names[i]: float(lost[i]) for i in np.argsort(-lost, kind="stable")}


def describe_data(data: Dataset) -> dict[str, Any]:
    counts = [
        (len(sample.scores), sample.best.sum() > 1)
        for part in (data.train, data.valid)
        for sample in part.without_graphs()
    ]
    candidates, ties = np.array(counts).T
    return {
        "instances": len({shard.instance for shard in data.shards}),
        "train_samples": len(data.train),
        "valid_samples": len(data.valid),
        "median_decisions": float(np.median([shard.decisions for shard in data.shards])),
        "median_candidates": float(np.median(candidates)),
        "max_candidates": int(candidates.max()),
        "tie_rate": float(ties.mean()),
        "invalid_labels": sum(shard.invalid_labels for shard in data.shards),
    }


def diagnose(
    data: Dataset, held_out: Samples, rank: Rank, learned: Learned | None
) -> dict[str, Any]:
    """Statistics of the data, accuracies on `held_out`, feature importance, and warnings."""
    classical = data.kind.classical
    rankers: dict[str, Rank] = {
        "model": rank,
        classical: lambda sample: sample.heuristic,
        "random": lambda sample: np.zeros(len(sample.scores)),
    }
    facts, accuracy = describe_data(data), _accuracies(held_out, rankers)
    notes = data.kind.warnings(facts, data.manifest.collected_with["samples"])
    if facts["tie_rate"] > _MANY_TIES:
        notes.append(f"the expert ties at {facts['tie_rate']:.0%} of the decisions")
    if accuracy["model"]["quality"] < accuracy[classical]["quality"]:
        notes.append(f"the model follows the expert less well than {classical} does")
    if not data.valid:
        notes.append("there are no validation samples, so these are training accuracies")
    importance = _importance(learned, list(some(held_out, _IMPORTANCE_ROWS))) if learned else {}
    return {**facts, "accuracy": accuracy, "importance": importance, "notes": notes}


def as_text(name: str, found: Mapping[str, Any]) -> str:
    """A diagnosis for the terminal."""
    lines = [
        f"{name}: {found['train_samples']} + {found['valid_samples']} samples of "
        f"{found['instances']} instances; median {found['median_candidates']:g} candidates "
        f"(most {found['max_candidates']}); {found['tie_rate']:.0%} ties; "
        f"{found['invalid_labels']} invalid labels"
    ]
    for ranker, values in found["accuracy"].items():
        shares = "  ".join(f"{key} {value:4.0%}" for key, value in values.items())
        lines.append(f"  {ranker:<13}{shares}")
    if leading := [feature for feature, lost in found["importance"].items() if lost > 0][:5]:
        lines.append(f"  most important: {', '.join(leading)}")
    return "\n".join(lines + [f"  warning: {note}" for note in found["notes"]])
