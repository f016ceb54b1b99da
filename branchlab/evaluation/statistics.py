"""Means, wins and paired intervals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from branchlab.evaluation.runs import FAILED, Run

SHIFT = 1.0
_RESAMPLES = 10_000


def shifted_mean(values: Iterable[float]) -> float:
    """The geometric mean, shifted by one second or one node."""
    return float(np.exp(np.mean(np.log(np.fromiter(values, float) + SHIFT))) - SHIFT)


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


def speedup(runs: Sequence[Run], method: str, baseline: str) -> Speedup | None:
    """The baseline's shifted mean time over the method's; with several families, the geometric
    mean of theirs. The interval is a paired bootstrap that resamples each family's instances."""
    logs: dict[str, dict[str, dict[str, list[float]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for run in runs:
        logs[run.family][run.instance][run.method].append(np.log(run.charged_seconds + SHIFT))
    random, ratios, enough = np.random.default_rng(0), [], True
    for instances in logs.values():
        pairs = np.array(
            [
                (np.mean(times[baseline]), np.mean(times[method]))
                for times in instances.values()
                if baseline in times and method in times
            ]
        )
        if count := len(pairs):
            draws = np.vstack([np.arange(count), random.integers(count, size=(_RESAMPLES, count))])
            means = np.maximum(np.exp(pairs[draws].mean(axis=1)) - SHIFT, 1e-9)
            ratios.append(np.log(means[:, 0] / means[:, 1]))
            enough &= count > 1
    if not ratios:
        return None
    value, *resampled = np.exp(np.mean(ratios, axis=0)).tolist()
    low, high = np.percentile(resampled, [2.5, 97.5]).tolist()
    return Speedup(value, (low, high) if enough else None)


@dataclass(frozen=True)
class Summary:
    """One method on one family.

    Attributes
    ----------
    wins
        The instance-seed pairs that it solved first.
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
    finishers = ([run for run in group if run.solved] for group in by_pair.values())
    winners = [min(group, key=lambda run: run.seconds).method for group in finishers if group]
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
