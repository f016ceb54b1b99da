"""First tours: simulated annealing on the true travel times, or on their static lower bounds."""

import numpy as np

from branchlab.core.solver import Solver
from branchlab.jit import loop
from branchlab.problems.tdtsp.bounds.labelling import MOST_VERTICES
from branchlab.problems.tdtsp.graph.network import (
    RoadNetwork,
    duration_range,
    reach,
    static_network,
)

_NEIGHBOURS = 8
_LONGEST_SEGMENT = 6
_STAGES = 20
_HOT, _COLD = 0.5, 0.03
"""Temperatures, in average arcs."""
_LATENESS_WEIGHT = 3.0


@loop
def _schedule(
    network: RoadNetwork,
    tour: np.ndarray,
    times: np.ndarray,
    faults: np.ndarray,
    first: int,
    detour: float,
    enough: float,
) -> float:
    """Time `tour` from position `first` on: its makespan plus penalties, unless over `enough`.

    A late vehicle is set back to the deadline, and a missing arc takes no time; both are faults.
    """
    time, fault = times[first - 1], faults[first - 1]
    for k in range(first, len(tour)):
        arrival, deadline = reach(network, tour[k - 1], tour[k], time), network.deadline[tour[k]]
        if arrival == np.inf:
            fault += detour
        elif arrival > deadline:
            time, fault = max(deadline, 0.0), fault + _LATENESS_WEIGHT * (arrival - deadline)
        else:
            time = arrival
        times[k], faults[k] = time, fault
        if time + fault > enough:
            return np.inf
    return time + fault


@loop
def _move(tour: np.ndarray, trial: np.ndarray, i: int, j: int, length: int) -> int:
    """Make `trial` visit `tour[j]` right after `tour[i]`, or reverse the part between them.

    A positive `length` takes that many stops from `j` on along, a negative one as many up to `j`
    in reverse, and 0 reverses. The result is the first position that changes.
    """
    for k in range(len(tour)):
        trial[k] = tour[k]
    if length == 0:
        low, high = min(i, j) + 1, max(i, j)
        for k in range(low, high + 1):
            trial[k] = tour[low + high - k]
        return low
    low, high = j, min(j + length - 1, i if i > j else len(tour) - 2)
    if length < 0:
        low, high = max(j + length + 1, i + 1 if i < j else 1), j
    if low <= i <= high:
        return len(tour) - 1
    count = high - low + 1
    target = i + 1 if i < low else i + 1 - count
    for k in range(i + 1, low):
        trial[k + count] = tour[k]
    for k in range(high + 1, i + 1):
        trial[k - count] = tour[k]
    for k in range(count):
        trial[target + k] = tour[low + k] if length > 0 else tour[high - k]
    return min(low, target)


@loop
def _anneal(
    network: RoadNetwork,
    tours: np.ndarray,
    clocks: np.ndarray,
    neighbours: np.ndarray,
    draws: np.ndarray,
    slack: np.ndarray,
    detour: float,
    record: float,
) -> float:
    """Try one move for each row of `draws`, and accept it if it loses less than its `slack`.

    `tours` are the current, a scratch and the best feasible tour, whose makespan is `record`.
    """
    tour, trial, best = tours[0], tours[1], tours[2]
    times, faults, new_times, new_faults = clocks[0], clocks[1], clocks[2], clocks[3]
    size = len(tour) - 1
    value = _schedule(network, tour, times, faults, len(tour) - size, detour, np.inf)
    for move in range(len(draws)):
        i = draws[move, 0]
        wanted, j = neighbours[tour[i], draws[move, 1]], 1
        while tour[j] != wanted:
            j += 1
        first = _move(tour, trial, i, j, draws[move, 2])
        new_times[first - 1], new_faults[first - 1] = times[first - 1], faults[first - 1]
        enough = value + slack[move]
        tried = _schedule(network, trial, new_times, new_faults, first, detour, enough)
        if tried <= enough:
            value = tried
            for k in range(first, size + 1):
                tour[k], times[k], faults[k] = trial[k], new_times[k], new_faults[k]
        if faults[size] == 0 and value < record:
            record = value
            for k in range(size + 1):
                best[k] = tour[k]
    return record


def _greedy(network: RoadNetwork, costs: np.ndarray) -> list[int]:
    """By deadline, and to the nearest neighbour where deadlines tie."""
    tour, left = [0], set(range(1, network.size))
    while left:
        tour.append(min(left, key=lambda v: (network.deadline[v], costs[tour[-1], v])))
        left.remove(tour[-1])
    return [*tour, 0]


def _moves(size: int) -> int:
    """Few where labelling is going to improve on the tour, and a few seconds' worth beyond."""
    return 25 * size**2 if size <= MOST_VERTICES else 10**8 // size


def annealed_tour(network: RoadNetwork, solver: Solver) -> np.ndarray | None:
    """A good feasible tour, if one turns up. Even at the time limit, one stage is run."""
    size, random = network.size, np.random.default_rng(solver.seed)
    costs = duration_range(network)[0]
    finite = np.nan_to_num(costs, posinf=0)
    tours = np.tile(_greedy(network, costs), (3, 1))
    # With windows, a good successor is one whose window is near, however far away it is.
    windows = network.release.any() or np.isfinite(network.deadline[1:]).any()
    count = size - 1 if windows else min(_NEIGHBOURS, size - 1)
    neighbours = np.argsort(costs[:, 1:], axis=1, kind="stable")[:, :count] + 1
    scale = np.sort(np.nan_to_num(costs, posinf=finite.max()), axis=1)[:, : 1 + size // 8].mean()
    moves = _moves(size) // _STAGES + 20
    record, detour = np.inf, 3.0 * finite.max() + 1.0
    for temperature in np.geomspace(_HOT, _COLD, _STAGES) * scale:
        limits = (0, 0, -_LONGEST_SEGMENT // 2), (size, count, _LONGEST_SEGMENT + 1)
        draws = np.column_stack(
            [random.integers(*span, moves) for span in zip(*limits, strict=True)]
        )
        slack = random.exponential(temperature, moves)
        clocks = np.zeros((4, size + 1))
        record = _anneal(network, tours, clocks, neighbours, draws, slack, detour, record)
        if not solver.remaining:
            break
    return tours[2] if record < np.inf else None


def static_tour(network: RoadNetwork, solver: Solver) -> np.ndarray | None:
    """A tour that is short under each arc's least travel time (section 3.1 of the paper)."""
    return annealed_tour(static_network(duration_range(network)[0]), solver)
