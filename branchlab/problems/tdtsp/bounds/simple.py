"""Lower bounds on the makespan that need no LP."""

import numpy as np

from branchlab.problems.tdtsp.graph.network import RoadNetwork, duration_range, reach

_LATE_VERTICES = 3


def _earliest_return(network: RoadNetwork, vertex: int) -> float:
    """From the opening of a vertex's window, by the quickest way to the depot (Dijkstra)."""
    times = dict.fromkeys(range(network.size), np.inf) | {vertex: network.release[vertex]}
    while (tail := min(times, key=times.__getitem__)) and times[tail] < np.inf:
        time = times.pop(tail)
        times = {head: min(old, reach(network, tail, head, time)) for head, old in times.items()}
    return times[0]


def simple_bound(network: RoadNetwork) -> float:
    """Each vertex is left once and entered once, and none is left before its window opens.

    Where a late window alone decides the makespan, countless tours tie, and this ends the search.
    """
    shortest = duration_range(network)[0]
    late = [v for v in np.argsort(network.release)[-_LATE_VERTICES:].tolist() if network.release[v]]
    returns = [_earliest_return(network, vertex) for vertex in late]
    return float(max(shortest.min(axis=0).sum(), shortest.min(axis=1).sum(), *returns))
