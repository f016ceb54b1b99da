"""Means, wins and paired intervals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from branchlab.evaluation.runs import FAILED, Run

SHIFT = 1.0
_RESAMPLES = 10_000


def shifted_mean(values: Iterable[float], shift: float = SHIFT) -> float:
    """The geometric mean, shifted by default by one second or one node."""
    return float(np.exp(np.mean(np.log(np.fromiter(values, float) + shift))) - shift)


@dataclass(frozen=True)
class Speedup:
    """A ratio of mean times.

    Attributes
    ----------
    value
        The baseline's shifted geometric mean over the method's; above 1 is faster.
    interval
        Its 95% interval, which a single instance does not have.
    """

    value: float
    interval: tuple[float, float] | None

    def __str__(self) -> str:
        ends = "" if self.interval is None else " [{:.2f}, {:.2f}]".format(*self.interval)
        return f"{self.value:.2f}{ends}"


Values = Iterable[tuple[Run, float]]
"""Runs, each with what was measured of it."""


def _resampled(values: Values, first: str, second: str) -> tuple[list[np.ndarray], bool]:
    """For each family the two methods' means, in a row for the instances as they are and in one
    for each resample of them; and whether each family has enough instances for an interval."""
    grouped: dict[str, dict[str, dict[str, list[float]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for run, value in values:
        grouped[run.family][run.instance][run.method].append(value)
    random, means, enough = np.random.default_rng(0), [], True
    for instances in grouped.values():
        both = [own for own in instances.values() if first in own and second in own]
        pairs = np.array([(np.mean(own[first]), np.mean(own[second])) for own in both])
        if count := len(pairs):
            draws = np.vstack([np.arange(count), random.integers(count, size=(_RESAMPLES, count))])
            means.append(pairs[draws].mean(axis=1))
            enough &= count > 1
    return means, enough


def _estimate(draws: np.ndarray, enough: bool) -> Speedup:
    low, high = np.percentile(draws[1:], [2.5, 97.5]).tolist()
    return Speedup(float(draws[0]), (low, high) if enough else None)


def paired_ratio(values: Values, over: str, under: str, shift: float = SHIFT) -> Speedup | None:
    """One method's shifted geometric mean over another's; with several families, the geometric
    mean of theirs. The interval is a paired bootstrap that resamples each family's instances."""
    logs, enough = _resampled(((run, np.log(v + shift)) for run, v in values), over, under)
    if not logs:
        return None
    means = np.maximum(np.exp(logs) - shift, 1e-9)
    return _estimate(np.exp(np.log(means[..., 0] / means[..., 1]).mean(axis=0)), enough)


def paired_difference(values: Values, first: str, second: str) -> Speedup | None:
    """One method's mean less another's, averaged over the families, with the same bootstrap."""
    means, enough = _resampled(values, first, second)
    return _estimate(np.mean([m[:, 0] - m[:, 1] for m in means], axis=0), enough) if means else None


def speedup(runs: Sequence[Run], method: str, baseline: str) -> Speedup | None:
    """The baseline's shifted mean time over the method's."""
    return paired_ratio(((run, run.charged_seconds) for run in runs), baseline, method)


@dataclass(frozen=True)
class Summary:
    """One method on one family.

    Attributes
    ----------
    wins
        The instance-seed pairs that it solved first. A tie counts for each method in it.
    nodes, fair_nodes
        Over the pairs that all methods solved; `None` if there are none. Only SCIP has fair nodes.
    overhead
        The share of its time spent in the policy.
    """

    method: str
    runs: int
    solved: int
    failed: int
    wins: int
    seconds: float
    gap: float
    nodes: float | None
    fair_nodes: float | None
    overhead: float
    speedup: Speedup | None


def summarise(runs: Sequence[Run], baseline: str) -> list[Summary]:
    """A row for each method among the runs of one family."""
    by_pair, by_method = defaultdict(list), defaultdict(list)
    for run in runs:
        by_pair[run.instance, run.seed].append(run)
        by_method[run.method].append(run)
    common = {pair for pair, group in by_pair.items() if all(run.solved for run in group)}
    winners = [
        run.method
        for group in by_pair.values()
        for run in group
        if run.solved and run.seconds == min(other.seconds for other in group if other.solved)
    ]
    rows = []
    for method, own in by_method.items():
        shared = [run for run in own if (run.instance, run.seed) in common]
        fair = [run.fair_nodes for run in shared if run.solver == "scip"]
        rows.append(
            Summary(
                method=method,
                runs=len(own),
                solved=sum(run.solved for run in own),
                failed=sum(run.status == FAILED for run in own),
                wins=winners.count(method),
                seconds=shifted_mean(run.charged_seconds for run in own),
                gap=float(np.mean([run.gap for run in own])),
                nodes=shifted_mean(run.nodes for run in shared) if shared else None,
                fair_nodes=shifted_mean(fair) if fair else None,
                overhead=sum(r.policy_seconds for r in own) / (sum(r.seconds for r in own) or 1),
                speedup=None if method == baseline else speedup(runs, method, baseline),
            )
        )
    return rows
