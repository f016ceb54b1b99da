"""Held and Karp's dynamic program (5), which is exact under FIFO: the reference."""

import numpy as np

from branchlab.algorithms.budget import check_time, require_memory
from branchlab.core.solver import Solver
from branchlab.jit import loop
from branchlab.problems.tdtsp.graph.network import RoadNetwork, latest_end, reach

_SETS_AT_A_TIME = 1 << 16
_EXACT_IN_SINGLE_PRECISION = 2**24


@loop
def _fill(
    network: RoadNetwork, earliest: np.ndarray, begin: int, end: int, members: np.ndarray
) -> None:
    """`earliest[S, k]` at customer `k + 1` after serving the set `S`, which includes it."""
    for served in range(begin, end):
        count = 0
        for k in range(len(members)):
            members[count] = k
            count += served >> k & 1
        for last in members[:count]:
            before = served ^ 1 << last
            best = np.inf if before else reach(network, 0, last + 1, 0.0)
            for previous in members[:count]:
                if previous != last and earliest[before, previous] < best:
                    best = min(
                        best, reach(network, previous + 1, last + 1, earliest[before, previous])
                    )
            earliest[served, last] = best if best <= network.deadline[last + 1] else np.inf


def held_karp(network: RoadNetwork, solver: Solver) -> np.ndarray | None:
    """The tour that ends first, if one reaches all customers in time. May raise `OutOfTime`."""
    customers = network.size - 1
    whole = len(network.table) and latest_end(network) < _EXACT_IN_SINGLE_PRECISION
    kind = np.dtype(np.float32 if whole else np.float64)
    what = f"Held and Karp's table for {network.size} vertices"
    require_memory(kind.itemsize * customers * 2.0**customers, what)
    earliest, members = np.empty((2**customers, customers), kind), np.empty(customers, np.int64)
    for begin in range(1, len(earliest), _SETS_AT_A_TIME):
        check_time(solver)
        _fill(network, earliest, begin, min(begin + _SETS_AT_A_TIME, len(earliest)), members)
    served, tour = len(earliest) - 1, [0]
    while served:
        times = {k: float(earliest[served, k]) for k in range(customers) if served >> k & 1}
        ways = [(reach(network, k + 1, tour[-1], t), k) for k, t in times.items() if t < np.inf]
        if not ways:
            return None
        tour.append(min(ways)[1] + 1)
        served ^= 1 << tour[-1] - 1
    return np.array([0, *tour[::-1]])
