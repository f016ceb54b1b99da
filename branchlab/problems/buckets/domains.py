"""Preprocessing: the times at which each activity can start, found by interval arithmetic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from branchlab.algorithms.refinement import RefinementSearch
from branchlab.errors import InputError
from branchlab.problems.buckets.instance import Project
from branchlab.problems.buckets.intervals import Intervals, common, shifted, united

LONGEST_HORIZON = 10**7
"""Beyond this many slots, an LP solver's tolerances cannot tell one slot from the next."""


class Lag(NamedTuple):
    """`least <= start[after] - start[before] <= most`."""

    before: int
    after: int
    least: int
    most: int


@dataclass(frozen=True)
class Domains:
    """A project whose time counts from `origin`, the first release.

    Attributes
    ----------
    starts
        For each activity, the slots at which it may start.
    needs
        For each activity, its resources.
    available
        For each resource, its slots.
    order
        The activities, each after its predecessors.
    """

    origin: int
    durations: list[int]
    starts: list[Intervals]
    needs: list[list[int]]
    available: list[Intervals]
    lags: list[Lag]
    order: list[int]

    @classmethod
    def of(cls, project: Project) -> Self:
        activities = project.activities
        origin = min(activity.release for activity in activities)
        horizon = _horizon(project) - origin
        if horizon > LONGEST_HORIZON:
            raise InputError(
                f"the project spans {horizon:,} slots, and the limit is {LONGEST_HORIZON:,}; "
                "choose a longer unit of time"
            )
        available = [
            common(united((s - origin, e - 1 - origin) for s, e in r.available), [(0, horizon - 1)])
            for r in project.resources
        ]
        starts = []
        for a in activities:
            own = united([(a.release - origin, min(a.deadline - origin, horizon) - a.duration)])
            for resource in a.resources:
                own = common(own, shifted(available[resource], 0, 1 - a.duration))
            starts.append(own)
        durations, lags = [a.duration for a in activities], []
        for rule in project.precedences:
            most = horizon if rule.max_lag is None else min(rule.max_lag, horizon)
            duration = durations[rule.before]
            lags.append(Lag(rule.before, rule.after, duration + rule.min_lag, duration + most))
        needs = [a.resources for a in activities]
        return cls(origin, durations, starts, needs, available, lags, project.in_order())

    @cached_property
    def users(self) -> list[list[int]]:
        """For each resource, the activities that need it."""
        resources = range(len(self.available))
        return [[a for a, needs in enumerate(self.needs) if r in needs] for r in resources]

    @cached_property
    def neighbours(self) -> list[list[Lag]]:
        """For each activity, its lags in both directions, with itself as `before`."""
        lags: list[list[Lag]] = [[] for _ in self.durations]
        for lag in self.lags:
            lags[lag.before].append(lag)
            lags[lag.after].append(Lag(lag.after, lag.before, -lag.most, -lag.least))
        return lags

    @cached_property
    def earliest(self) -> np.ndarray:
        return np.array([own[0][0] for own in self.starts])

    @cached_property
    def latest(self) -> np.ndarray:
        return np.array([own[-1][1] for own in self.starts])

    @property
    def horizon(self) -> int:
        return int((self.latest + self.durations).max())

    def propagate(self, starts: list[Intervals], changed: Iterable[int]) -> None:
        """Make `starts` arc consistent with the lags. An empty set constrains nothing."""
        queue = dict.fromkeys(changed)
        while queue:
            source, _ = queue.popitem()
            for _, other, least, most in self.neighbours[source] if starts[source] else ():
                narrow = common(starts[other], shifted(starts[source], least, most))
                if narrow != starts[other]:
                    starts[other], queue[other] = narrow, None

    def ending_by(self, makespan: int, starts: Sequence[Intervals]) -> list[Intervals]:
        """What is left of `starts` if all activities end by `makespan`."""
        pairs = zip(starts, self.durations, strict=True)
        left = [common(own, united([(0, makespan - duration)])) for own, duration in pairs]
        self.propagate(left, self.order)
        return left

    def tightened(self, search: RefinementSearch) -> Self | None:
        """The domains of the schedules that beat the best one, with the bound that they give."""
        makespan = int(min(search.objective - 1 - self.origin, LONGEST_HORIZON))
        if not (self.lags_agree() and all(starts := self.ending_by(makespan, self.starts))):
            search.raise_bound(np.inf)
            return None
        tight = replace(self, starts=starts)
        search.raise_bound(self.origin + int((tight.earliest + self.durations).max()))
        return tight

    def lags_agree(self) -> bool:
        """Whether no cycle of lags contradicts itself, which propagation would be slow to find."""
        arcs = [(lag.before, lag.after, lag.most) for own in self.neighbours for lag in own]
        tails, heads, most = np.array(arcs, np.int64).reshape(-1, 3).T
        latest = np.zeros(len(self.durations), np.int64)
        for _ in range(len(latest) + 1):  # Bellman and Ford
            if np.all(latest[heads] <= (reach := latest[tails] + most)):
                return True
            np.minimum.at(latest, heads, reach)
        return False

    def offer_in_order(self, search: RefinementSearch, times: np.ndarray) -> None:
        """Offer the earliest schedule in which each resource serves in the order of `times`."""
        queues = (sorted(users, key=times.__getitem__) for users in self.users)
        turns = [pair for queue in queues for pair in pairwise(queue)]
        lags = [Lag(a, b, self.durations[a], LONGEST_HORIZON) for a, b in turns]
        ordered, starts = replace(self, lags=self.lags + lags), list(self.starts)
        if ordered.lags_agree():
            ordered.propagate(starts, self.order)
            if all(starts):
                self.offer(search, [own[0][0] for own in starts])

    def offer(self, search: RefinementSearch, starts: Sequence[int] | np.ndarray) -> None:
        times = self.origin + np.asarray(starts, np.int64)
        search.offer(float((times + self.durations).max()), {"starts": times.tolist()})


def _horizon(project: Project) -> int:
    """If there is a schedule, a best one ends by this time."""
    last_deadline = max(activity.deadline for activity in project.activities)
    openings = [start for r in project.resources for start, _ in r.available]
    last_opening = max(
        *(activity.release for activity in project.activities),
        *(start for start in openings if start < last_deadline),
        0,
    )
    work = sum(a.duration for a in project.activities) + sum(p.min_lag for p in project.precedences)
    return min(last_deadline, last_opening + work)
