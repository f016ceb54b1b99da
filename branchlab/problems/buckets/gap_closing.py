"""The gap closing heuristic GCH (Algorithm 5.3): a schedule inside a relaxed solution."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from branchlab.problems.buckets.domains import Domains
from branchlab.problems.buckets.intervals import Intervals, common, united
from branchlab.problems.buckets.sequences import Sequences

UNSCHEDULED = -1


@dataclass(frozen=True)
class Attempt:
    """A partial schedule, and the activities that failed for their lags or their resources."""

    starts: np.ndarray
    against_lags: list[int] = field(default_factory=list)
    against_resources: list[int] = field(default_factory=list)

    @property
    def failures(self) -> int:
        return len(self.against_lags) + len(self.against_resources)


@dataclass(frozen=True)
class GapClosing:
    """Attempts to start each activity within `starts`, in about the order of `urgency`."""

    domains: Domains
    starts: list[Intervals]
    urgency: np.ndarray

    @classmethod
    def within(cls, domains: Domains, chosen: Sequences, makespan: int) -> Self:
        """Each activity stays in its chosen sequence, and ends by the makespan."""
        ranges = zip(chosen.earliest.tolist(), chosen.latest.tolist(), strict=True)
        inside = [common(own, [span]) for own, span in zip(domains.starts, ranges, strict=True)]
        starts = domains.ending_by(makespan, inside)
        latest = [own[-1][1] if own else t for own, t in zip(starts, chosen.latest, strict=True)]
        return cls(domains, starts, np.add(latest, domains.durations))

    def attempt(self, random: np.random.Generator, choices: int) -> Attempt:
        """Schedule each activity as early as possible, picking from the `choices` most urgent."""
        domains, starts = self.domains, list(self.starts)
        result = Attempt(np.full(len(starts), UNSCHEDULED))
        busy: list[Intervals] = [[] for _ in domains.available]
        waiting = sorted(range(len(starts)), key=self.urgency.tolist().__getitem__)
        for draw in random.random(len(starts)).tolist():
            a = waiting.pop(int(draw * min(choices, len(waiting))))
            if not starts[a]:
                result.against_lags.append(a)
                continue
            duration = domains.durations[a]
            taken = [span for resource in domains.needs[a] for span in busy[resource]]
            if (start := _first_free(starts[a], duration, taken)) is None:
                result.against_resources.append(a)
                continue
            result.starts[a], starts[a] = start, [(start, start)]
            for resource in domains.needs[a]:
                busy[resource].append((start, start + duration - 1))
            domains.propagate(starts, [a])
        return result


def _first_free(starts: Intervals, duration: int, taken: Intervals) -> int | None:
    blocked = united((low - duration + 1, high) for low, high in taken)
    for start, last in starts:
        for low, high in blocked:
            if low <= start <= high:
                start = high + 1
        if start <= last:
            return start
    return None
