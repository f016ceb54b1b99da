"""Finding the rows that a selection of options violates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from branchlab.problems.common.events import kernels
from branchlab.problems.common.events.graph import EventGraph, Option, columns, holds
from branchlab.problems.common.events.rows import (
    Inequality,
    Step,
    capacity_row,
    chain_row,
    choice_row,
)

_MOST_CYCLES = 30


class Timing:
    """The longest paths of the graph with the `selected` options, from the times `start` on.

    Attributes
    ----------
    times
        The earliest, and so the cheapest, times; void unless `feasible`.
    """

    def __init__(
        self, graph: EventGraph, selected: Sequence[Option], start: np.ndarray | None = None
    ) -> None:
        self.graph = graph
        self._owners = [option for option in selected for _ in option]
        self._edges = [edge for option in selected for edge in option]
        self._tail, head, length = np.hstack([graph.edge_columns, columns(self._edges)])
        self.times, self._parent, self._culprit = kernels.longest_paths(
            self._tail, head, length, graph.earliest if start is None else start, graph.latest
        )
        self.feasible = self._culprit == kernels.NONE

    def _step(self, edge: int) -> Step:
        optional = edge - len(self.graph.edges)
        if optional < 0:
            return (*self.graph.edges[edge], None)
        return (*self._edges[optional], self._owners[optional])

    def rows(self) -> list[Inequality]:
        """The row of a positive cycle if there is one, or else that of each delayed event."""
        found = []
        for event in self.graph.delayed(self.times) if self.feasible else [self._culprit]:
            edges = kernels.edges_to(event, self._parent, self._tail).tolist()
            found.append(chain_row(self.graph, [self._step(edge) for edge in edges]))
        return [row for row in found if row is not None]


def conflicts(graph: EventGraph, times: np.ndarray) -> Iterator[Inequality]:
    """The choices that `times` leave open, then the crowded resources, earliest first."""
    if graph.choices:
        listed = times.tolist()
        for one, other in graph.choices:
            if not (holds(one, listed) or holds(other, listed)):
                yield choice_row(graph, (one, other))
    visits = graph.visits
    start, end = times[visits.enter], times[visits.leave] + graph.gap
    crowded = kernels.crowded_visits(visits.first, graph.capacity, start, end)
    for visit in sorted(crowded, key=start.__getitem__):
        resource = visits.resource[visit]
        own = visits.of(resource)
        present = kernels.found_present(visit, own.start, own.stop, start, end)
        # Those that stay longest give the row that is dearest to satisfy.
        staying = sorted(present, key=end.__getitem__)[len(present) - graph.capacity[resource] :]
        yield capacity_row(graph, sorted([visit, *staying]))


@dataclass(frozen=True)
class Findings:
    """What separation made of a selection.

    Attributes
    ----------
    selected
        The options that are left when one of each positive cycle is given up.
    times
        Their earliest times, which are a schedule if `conflict_free`.
    """

    rows: list[Inequality]
    selected: Sequence[Option]
    times: np.ndarray
    conflict_free: bool


def separate(graph: EventGraph, selected: Sequence[Option], *, paths: bool = True) -> Findings:
    """Cycle rows until no positive cycle is left, then capacity rows and path rows."""
    rows: list[Inequality] = []
    while not (timing := Timing(graph, selected)).feasible:
        rows += timing.rows()
        if len(rows) == _MOST_CYCLES:
            return Findings(rows, [], graph.earliest, conflict_free=False)
        given_up = next(iter(rows[-1].terms))
        selected = [option for option in selected if option != given_up]
    clauses = list(conflicts(graph, timing.times))
    rows += clauses + (timing.rows() if paths else [])
    return Findings(rows, selected, timing.times, not clauses)
