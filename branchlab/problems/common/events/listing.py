"""Everything that a single tree needs from the start, since it cannot gain variables later."""

from collections.abc import Iterator

import numpy as np

from branchlab.problems.common.events.graph import EventGraph, Option
from branchlab.problems.common.events.rows import Inequality, capacity_row, orders

BYTES_PER_PAIR = 12_000
"""What two visits that may meet take in Python and in SCIP, with their big-M rows."""


def _shared(graph: EventGraph) -> Iterator[tuple[int, range]]:
    for resource, capacity in enumerate(graph.capacity.tolist()):
        if len(visits := graph.visits.of(resource)) > capacity:
            yield capacity, visits


def count_pairs(graph: EventGraph) -> int:
    """How many two visits may meet in a resource that can be overfilled, at most."""
    pairs = 0
    for _, visits in _shared(graph):
        opens = graph.earliest[graph.visits.enter[visits]]
        closes = np.sort(graph.latest[graph.visits.leave[visits]] + graph.gap)
        apart = np.searchsorted(closes, opens, side="right").sum()
        pairs += max(len(visits) * (len(visits) - 1) // 2 - int(apart), 0)
    return pairs


def _may_meet(graph: EventGraph, visits: range) -> list[list[int]]:
    enter, leave = graph.visits.enter[visits], graph.visits.leave[visits]
    may_follow = graph.latest[leave, None] + graph.gap > graph.earliest[enter]
    strangers = graph.vehicle[enter, None] != graph.vehicle[enter]
    return (np.argwhere(np.triu(may_follow & may_follow.T & strangers)) + visits.start).tolist()


def unit_rows(graph: EventGraph) -> Iterator[Inequality]:
    """In a resource for one, each two visits take place in some order."""
    for capacity, visits in _shared(graph):
        if capacity == 1:
            yield from (capacity_row(graph, pair) for pair in _may_meet(graph, visits))


def shared_orders(graph: EventGraph) -> Iterator[Option]:
    """The options that the capacity rows of larger resources may ask for."""
    for capacity, visits in _shared(graph):
        if capacity > 1:
            for pair in _may_meet(graph, visits):
                yield from filter(graph.possible, orders(graph, pair))
