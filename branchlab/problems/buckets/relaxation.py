"""The time-bucket relaxation (5.27)-(5.34) and its inequalities."""

from collections.abc import Collection, Iterator
from typing import Any, Literal

import numpy as np
from pyscipopt import quicksum

from branchlab.algorithms.budget import check_time
from branchlab.algorithms.layered import Groups
from branchlab.algorithms.refinement import RefinementSearch
from branchlab.core.solver import Solution, Tree
from branchlab.problems.buckets.domains import Domains
from branchlab.problems.buckets.models import (
    apart,
    makespan_model,
    rivals,
    start_decoder,
    timed_activities,
)
from branchlab.problems.buckets.sequences import bucket_sequences
from branchlab.scip.rows import Row, add_lazy_rows

Lags = Literal["exact", "paths", "pairs"]

# The knapsack handler's presolving and lifting are slow on capacity rows with large weights.
_LIGHT_KNAPSACKS = {
    "constraints/linear/upgrade/knapsack": False,
    "separating/rapidlearning/freq": -1,
    "separating/maxroundsroot": 3,
    "presolving/maxrestarts": 0,
}


def paths_to_sinks(domains: Domains) -> Iterator[tuple[int, int, int, int]]:
    """(activity, sink, least, most): bounds on the time between their starts along all paths."""
    to_sinks: dict[int, dict[int, tuple[int, int]]] = {}
    for a in reversed(domains.order):
        own: dict[int, tuple[int, int]] = {}
        for lag in (lag for lag in domains.neighbours[a] if lag.least > 0):
            for sink, (least, most) in to_sinks[lag.after].items():
                least, most = least + lag.least, most + lag.most
                known = own.get(sink, (least, most))
                own[sink] = max(least, known[0]), min(most, known[1])
        yield from ((a, sink, *limits) for sink, limits in own.items())
        to_sinks[a] = own or {a: (0, 0)}


class BucketModel:
    """One binary `y` for each bucket sequence of each activity.

    Parameters
    ----------
    lags
        `pairs` has only (5.31)-(5.32), and `paths` adds (5.39)-(5.41). `exact` gives each activity
        a start within its sequence and puts the lags on those, which implies every path inequality.
    cliques
        Whether to add (5.37)-(5.38).
    former
        The (start, end) of buckets that have been split. Their rows (5.30) stay, because those of
        their parts do not imply them: without them a refinement can lower the bound.
    """

    def __init__(
        self,
        domains: Domains,
        bounds: np.ndarray,
        search: RefinementSearch,
        lags: Lags,
        cliques: bool,
        former: Collection[tuple[int, int]] = (),
    ) -> None:
        self.domains, self.bounds, self.solver = domains, bounds, search.solver
        self.sequences = sequences = bucket_sequences(domains, bounds)
        self.model, self.makespan = makespan_model(domains, search, "buckets")
        self.model.setParams(_LIGHT_KNAPSACKS)
        names = zip(sequences.activity, sequences.earliest, strict=True)
        self.y = [self.model.addVar(f"y_{a}_{start}", "B") for a, start in names]
        self.of = Groups(sequences.activity, len(domains.durations))
        self.earliest, self.latest = map(self._sums, (sequences.earliest, sequences.latest))
        self._one_sequence()
        self.start = self._exact_lags() if lags == "exact" else self._relaxed_lags()
        if lags == "paths":
            self._paths()
        for users in domains.users:
            own = np.flatnonzero(np.isin(sequences.activity, users))
            self._capacities(own, former)
            if cliques:
                self._cliques(own)

    def _sums(self, times: np.ndarray) -> list[Any]:
        """For each activity, the chosen sequence's time, with small coefficients."""
        return [
            base + quicksum(int(times[c] - base) * self.y[c] for c in self.of[a])
            for a, base in enumerate(self.domains.earliest.tolist())
        ]

    def _one_sequence(self) -> None:
        """(5.28)."""
        for a in range(len(self.domains.durations)):
            self.model.addCons(quicksum(self.y[c] for c in self.of[a]) == 1)

    def _exact_lags(self) -> list[Any]:
        start = timed_activities(self.model, self.domains, self.makespan)
        for own, earliest, latest in zip(start, self.earliest, self.latest, strict=True):
            self.model.addCons(own >= earliest)
            self.model.addCons(own <= latest)
        return start

    def _relaxed_lags(self) -> list[Any]:
        """(5.29) and (5.31)-(5.32). An activity's start is taken to be its earliest."""
        for earliest, duration in zip(self.earliest, self.domains.durations, strict=True):
            self.model.addCons(earliest + duration <= self.makespan)
        for lag in self.domains.lags:
            self._lag(*lag)
        return self.earliest

    def _lag(self, before: int, after: int, least: int, most: int) -> None:
        """(5.31)-(5.32), and (5.39)-(5.40) along a path."""
        check_time(self.solver)
        self.model.addCons(self.latest[after] - self.earliest[before] >= least)
        self.model.addCons(self.earliest[after] - self.latest[before] <= most)

    def _paths(self) -> None:
        """(5.39)-(5.41) for the paths that end at a sink."""
        direct = set(self.domains.lags)
        for path in paths_to_sinks(self.domains):
            before, sink, least, _ = path
            if path not in direct:
                self._lag(*path)
            finish = self.earliest[before] + least + self.domains.durations[sink]
            self.model.addCons(finish <= self.makespan)

    def _capacities(self, own: np.ndarray, former: Collection[tuple[int, int]]) -> None:
        """(5.30) for the sequences of one resource, which is there for all of a bucket or none."""
        some = self.sequences.take(own)
        durations = np.array(self.domains.durations)[some.activity]
        buckets = np.union1d(some.first, some.last)
        for low, high in [
            *zip(self.bounds[buckets], self.bounds[buckets + 1], strict=True),
            *former,
        ]:
            check_time(self.solver)
            at_either_end = [
                np.minimum(start + durations, high) - np.maximum(start, low)
                for start in (some.earliest, some.latest)
            ]
            least_use = np.minimum(*at_either_end)
            inside = least_use > 0
            if len(np.unique(some.activity[inside])) > 1:
                row = Row(own[inside], least_use[inside], upper=high - low)
                self.model.addCons(row.constraint(self.y))

    def _cliques(self, own: np.ndarray) -> None:
        """(5.37)-(5.38), lifted: one activity of a resource runs across each boundary."""
        some = self.sequences.take(own)
        for boundary in np.unique(some.first[some.first < some.last]) + 1:
            across = (some.first < boundary) & (boundary <= some.last)
            if len(np.unique(some.activity[across])) > 1:
                self.model.addCons(Row(own[across], upper=1).constraint(self.y))

    def tree(self) -> Tree:
        """The relaxation. A solution has each activity's sequence and start, and the makespan."""

        def decode(solution: Any) -> Solution:
            chosen = np.flatnonzero(np.array([solution[y] for y in self.y]) > 0.5)
            return {
                "sequences": self.sequences.take(chosen),
                "starts": np.array([solution[own] for own in self.start]),
                "makespan": round(solution[self.makespan]),
            }

        return Tree(self.model, decode)

    def exact_tree(self) -> Tree:
        """The model with exact lags, and lazy rows against the overlaps that it lets through."""
        domains, model, start = self.domains, self.model, self.start
        pairs = rivals(domains)
        switches = [model.addVar(f"before_{a}_{b}", "B") for a, b in pairs]
        first, second = np.array(pairs, np.int64).reshape(-1, 2).T

        def separate(values: np.ndarray) -> Iterator[Row]:
            ends = values[: len(start)] + domains.durations
            overlap = np.minimum(ends[first] - values[second], ends[second] - values[first])
            for k in np.flatnonzero(overlap > 0).tolist():
                yield from apart(domains, first[k], second[k], len(start) + k)

        add_lazy_rows(model, "overlaps", [*start, *switches], separate)
        return Tree(model, start_decoder(start))
