"""First routes, by ruin and recreate: take out requests that are close in time, and reinsert."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from branchlab.core.solver import Solver
from branchlab.jit import kernel
from branchlab.problems.darp.instance import Vehicle
from branchlab.problems.darp.oracle import Stops
from branchlab.problems.darp.timing import SLACK, Nodes, fits

_MOST_REMOVED = 14
_NOISE = 0.5


class _Tours(NamedTuple):
    """Vehicle `k` drives `stops[k, :length[k]]`; a request without a vehicle has the owner -1."""

    stops: np.ndarray
    length: np.ndarray
    owner: np.ndarray

    def copy(self) -> "_Tours":
        return _Tours(self.stops.copy(), self.length.copy(), self.owner.copy())


@kernel
def _spliced(tour: np.ndarray, pickup: int, i: int, dropoff: int, j: int, out: np.ndarray) -> None:
    """Write the tour with `pickup` after its position `i`, and `dropoff` after `j >= i`."""
    for position in range(len(tour)):
        out[position + (position > i) + (position > j)] = tour[position]
    out[i + 1], out[j + 2] = pickup, dropoff


@kernel
def _cheapest_place(
    nodes: Nodes, capacity: int, duration: float, tour: np.ndarray, pickup: int, to_beat: float
) -> tuple[float, int, int]:
    """The feasible insertion that adds the least driving, if that is less than `to_beat`."""
    leg, earliest, latest, load, _ = nodes
    dropoff, best = pickup + len(load) // 2 - 1, (to_beat, -1, -1)
    trial, times = np.empty(len(tour) + 2, np.int64), np.empty(len(load))
    for i in range(len(tour) - 1):
        a, b = tour[i], tour[i + 1]
        boards = max(earliest[pickup], earliest[a] + leg[a, pickup])
        if boards > latest[pickup] + SLACK or boards + leg[pickup, b] > latest[b] + SLACK:
            continue
        for j in range(i, len(tour) - 1):
            c, d = pickup if j == i else tour[j], tour[j + 1]
            if earliest[c] + leg[c, dropoff] > latest[dropoff] + SLACK:
                break
            added = leg[a, pickup] + leg[pickup, b] - leg[a, b]
            added += leg[c, dropoff] + leg[dropoff, d] - leg[c, d]
            if added < best[0] and earliest[dropoff] + leg[dropoff, d] <= latest[d] + SLACK:
                _spliced(tour, pickup, i, dropoff, j, trial)
                if fits(nodes, capacity, duration, trial, times):
                    best = (added, i, j)
    return best


@kernel
def _remove(tours: _Tours, request: int) -> None:
    k, dropoff, kept = tours.owner[request], request + len(tours.owner) - 1, 0
    for position in range(tours.length[k]):
        node = tours.stops[k, position]
        if node != request and node != dropoff:
            tours.stops[k, kept] = node
            kept += 1
    tours.length[k], tours.owner[request] = kept, -1


@kernel
def _reinsert(
    nodes: Nodes,
    capacities: np.ndarray,
    durations: np.ndarray,
    tours: _Tours,
    requests: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Take the `requests` out and put each in its cheapest place, with `noise` by vehicle."""
    stops, length, owner = tours
    n = len(owner) - 1
    for request in requests:
        if owner[request] >= 0:
            _remove(tours, request)
    for rank, request in enumerate(requests):
        cost, chosen, after_i, after_j = np.inf, -1, 0, 0
        for k in range(len(length)):
            tour, weight = stops[k, : length[k]], noise[rank, k]
            added, i, j = _cheapest_place(
                nodes, capacities[k], durations[k], tour, request, cost / weight
            )
            if i >= 0:
                cost, chosen, after_i, after_j = added * weight, k, i, j
        if chosen >= 0:
            tour = stops[chosen, : length[chosen]].copy()
            _spliced(tour, request, after_i, request + n, after_j, stops[chosen])
            length[chosen] += 2
            owner[request] = chosen


def first_routes(
    nodes: Nodes, vehicles: Sequence[Vehicle], requests: Sequence[int], moves: int, solver: Solver
) -> list[Stops]:
    """Routes for many of the `requests`; the search ends after `moves` that serve no more.

    A request gains weight whenever it is left out, and a move is kept unless it leaves out more
    weight than before, so the hard requests get their turn.
    """
    n, fleet, random = len(nodes.load) // 2 - 1, len(vehicles), np.random.default_rng(solver.seed)
    limits = np.array([v.capacity for v in vehicles]), np.array([v.duration for v in vehicles])
    tours = _Tours(np.zeros((fleet, 2 * n + 2), np.int64), np.full(fleet, 2), np.full(n + 1, -1))
    tours.stops[:, 1] = 2 * n + 1
    wanted, weight = np.array(requests, np.int64), np.ones(n + 1)
    middle = (nodes.earliest[: n + 1] + nodes.latest[n : 2 * n + 1]) / 2
    moved = wanted[np.argsort(middle[wanted], kind="stable")]
    best, missing, fewest, idle = tours, wanted, len(wanted), 0
    while fewest and idle < moves and solver.remaining:
        trial = tours.copy()
        _reinsert(nodes, *limits, trial, moved, 1 + _NOISE * random.random((len(moved), fleet)))
        left_out = wanted[trial.owner[wanted] < 0]
        if len(left_out) < len(missing) or weight[left_out].sum() <= weight[missing].sum():
            tours, missing = trial, left_out
        idle += 1
        if len(missing) < fewest:
            best, fewest, idle = tours, len(missing), 0
        if fewest:
            weight[missing] += 1
            moved = _neighbours(wanted, missing, middle, random)
    return [tuple(stops[1 : length - 1].tolist()) for stops, length in zip(*best[:2], strict=True)]


def _neighbours(
    wanted: np.ndarray, missing: np.ndarray, middle: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """A missing request and others near it in time, then the other missing ones."""
    centre = missing[random.integers(len(missing))]
    apart = np.abs(middle[wanted] - middle[centre]) * random.uniform(0.1, 1, len(wanted))
    near = wanted[np.argsort(apart)[: random.integers(3, _MOST_REMOVED + 1)]]
    random.shuffle(near[random.integers(2) :])
    return np.array(list(dict.fromkeys([*near.tolist(), *missing.tolist()])))
