"""Refinement strategies: whose buckets to split, where they could be, and where they are."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from branchlab.problems.buckets.domains import Domains
from branchlab.problems.buckets.gap_closing import UNSCHEDULED, Attempt
from branchlab.problems.buckets.sequences import Sequences, bucket_of

Selection = Literal["asel", "aigs", "vdue"]
Positions = Literal["b", "set"]
Splitting = Literal["ur", "br", "cpr"]


def _resource_culprits(domains: Domains, chosen: Sequences, starts: np.ndarray, a: int) -> set[int]:
    """The scheduled activities that hold a resource of `a` while it could run."""
    low, high = chosen.earliest[a], chosen.latest[a] + domains.durations[a]
    rivals = (b for r in domains.needs[a] for b in domains.users[r] if starts[b] != UNSCHEDULED)
    return {b for b in rivals if starts[b] < high and low < starts[b] + domains.durations[b]}


def _lag_culprits(domains: Domains, starts: np.ndarray, a: int) -> Iterator[int]:
    """(5.45): the scheduled predecessors and successors that bound the start of `a` the most."""
    lags = [lag for lag in domains.neighbours[a] if starts[lag.after] != UNSCHEDULED]
    for successors in (False, True):
        if side := [lag for lag in lags if (lag.least > 0) == successors]:
            yield max(side, key=lambda lag: starts[lag.after] - lag.most).after
            yield min(side, key=lambda lag: starts[lag.after] - lag.least).after


def selected(rule: Selection, domains: Domains, chosen: Sequences, attempt: Attempt) -> list[int]:
    """The activities whose first and last buckets are split."""
    starts, loose = attempt.starts, chosen.earliest < chosen.latest
    if rule == "asel":
        return list(range(len(starts)))
    if rule == "aigs":
        return np.flatnonzero(starts != UNSCHEDULED).tolist()
    culprits = {a: set(_lag_culprits(domains, starts, a)) for a in attempt.against_lags}
    for a in attempt.against_resources:
        culprits[a] = _resource_culprits(domains, chosen, starts, a)
    return sorted({b for a, own in culprits.items() for b in [b for b in own if loose[b]] or [a]})


def candidates(
    rule: Positions, domains: Domains, chosen: Sequences, attempt: Attempt, activities: list[int]
) -> np.ndarray:
    """Each activity's start and end: halfway through its range (B), or as scheduled (SET)."""
    times = (chosen.earliest + chosen.latest + 1) // 2
    if rule == "set":
        times = np.where(attempt.starts != UNSCHEDULED, attempt.starts, times)
    return np.column_stack([times, times + domains.durations])[activities].ravel()


def split(rule: Splitting, bounds: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The partition with all the times as boundaries (UR), or with those in each bucket that are
    nearest its centre: one (BR), or one from either side (CPR)."""
    times = times[~np.isin(times, bounds)]
    if rule != "ur":
        bucket = bucket_of(bounds, times)
        beyond_centre = times - (bounds[bucket] + bounds[bucket + 1] - 1) / 2
        groups = 2 * bucket + (beyond_centre > 0) * (rule == "cpr")
        order = np.argsort(np.abs(beyond_centre), kind="stable")
        times = times[order[np.unique(groups[order], return_index=True)[1]]]
    return np.union1d(bounds, times)
