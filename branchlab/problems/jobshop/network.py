"""The event graph in the smaller form that the compiled search works on."""

import numpy as np

from branchlab.problems.common.events.graph import EventGraph
from branchlab.problems.jobshop.instance import JobShop
from branchlab.problems.jobshop.propagation import OrderNetwork, network


def _pairs_of_visits(graph: EventGraph) -> np.ndarray:
    """Each two visits of different jobs to a machine, the earlier job first."""
    visits, pairs = graph.visits, []
    for machine in range(len(graph.resources)):
        job = graph.vehicle[visits.enter[visits.of(machine)]]
        pairs.append(np.argwhere(job[:, None] < job) + visits.first[machine])
    return np.concatenate(pairs)


def _between_jobs(
    graph: EventGraph, tail: np.ndarray, head: np.ndarray, length: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Without waiting, a pair forbids an interval for the distance between two jobs' starts.
    Intervals that overlap become one pair."""
    jobs, first_event = np.unique(graph.vehicle, return_index=True)
    start = first_event[np.searchsorted(jobs, graph.vehicle)]
    offset = graph.earliest - graph.earliest[start]
    high, minus_low = (length + offset[tail] - offset[head]).T
    one, other = start[tail[:, 0]], start[head[:, 0]]
    # Each two jobs get a stretch of the number line to themselves.
    two_jobs = np.unique(one * len(start) + other, return_inverse=True)[1]
    shift = two_jobs * (4 * (offset.max() + length.max()) + 1)
    order = np.lexsort((high, shift - minus_low))
    reach = np.maximum.accumulate((shift + high)[order])
    opens = np.flatnonzero(np.r_[True, (shift - minus_low)[order][1:] >= reach[:-1]])
    first = order[opens]
    ends = np.column_stack([one[first], other[first]])
    lengths = np.maximum.reduceat(high[order], opens), minus_low[first]
    return ends, ends[:, ::-1], np.column_stack(lengths)


def shop_network(shop: JobShop, graph: EventGraph, events: int) -> tuple[OrderNetwork, int]:
    """The network over the first `events` events, and how many of its arcs belong to pairs.

    Each later event ends an operation, and is folded into that operation's start.
    """
    visits, event = graph.visits, np.arange(len(graph.names))
    folded = visits.leave >= events
    event[visits.leave[folded]] = visits.enter[folded]
    offset = graph.earliest - graph.earliest[event]
    pairs = _pairs_of_visits(graph)
    leave = visits.leave[pairs]
    orders: tuple[np.ndarray, ...] = event[leave], visits.enter[pairs[:, ::-1]], offset[leave]
    if shop.variant == "no-wait" and len(pairs):
        orders = _between_jobs(graph, *orders)
    tail, head, length = graph.edge_columns
    kept = event[tail] != event[head]
    fixed = event[tail], event[head], length + offset[tail] - offset[head]
    arcs = (np.r_[pair.ravel(), edge[kept]] for pair, edge in zip(orders, fixed, strict=True))
    return network(events, *arcs), orders[0].size
