"""The instance as arrays with tightened windows, and the schedule of a given order of stops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from branchlab.jit import kernel
from branchlab.problems.darp.instance import DialARide, Vehicle

SLACK = 1e-7
"""Times are sums of floating-point numbers, so they may pass a limit by this much."""


class Nodes(NamedTuple):
    """By node. Times are those at which service starts.

    Attributes
    ----------
    leg
        `leg[i, j]` is the service at `i` and the travel to `j`.
    load
        The change of load.
    ride
        At a pickup, the most time until its drop-off, its own service included.
    """

    leg: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    load: np.ndarray
    ride: np.ndarray


def tightened_nodes(instance: DialARide) -> Nodes:
    """Each window is cut to what the depot and the other stop of its request allow."""
    n = len(instance.requests)
    fields = [(s.x, s.y, s.service, s.earliest, s.latest) for s in instance.stops]
    x, y, service, earliest, latest = np.array(fields, float).T.copy()
    travel = np.hypot(x[:, None] - x, y[:, None] - y)
    leg = service[:, None] + (
        travel if instance.decimals is None else travel.round(instance.decimals)
    )
    # No earliest schedule ends later than this, however large the file's "unlimited" is.
    horizon = earliest.max() + leg.max(axis=1).sum()
    latest, ride = np.minimum(latest, horizon), service + min(instance.ride_time, horizon)

    up, off = np.arange(1, n + 1), np.arange(n + 1, 2 * n + 1)
    earliest[up] = np.max(
        [earliest[up], earliest[0] + leg[0, up], earliest[off] - ride[up]], axis=0
    )
    latest[off] = np.min([latest[off], latest[-1] - leg[off, -1], latest[up] + ride[up]], axis=0)
    earliest[off] = np.maximum(earliest[off], earliest[up] + leg[up, off])
    latest[up] = np.minimum(latest[up], latest[off] - leg[up, off])
    earliest[0] = np.clip((earliest[up] - leg[0, up]).min(), earliest[0], latest[0])
    latest[-1] = np.clip((latest[off] + leg[off, -1]).max(), earliest[-1], latest[-1])
    loads = np.array([request.load for request in instance.requests], np.int64)
    return Nodes(leg, earliest, latest, np.r_[0, loads, -loads, 0], ride)


@kernel
def fits(nodes: Nodes, capacity: int, duration: float, tour: np.ndarray, times: np.ndarray) -> bool:
    """Whether the tour has a schedule; if so, the earliest one is left in `times`, by node.

    Driving as early as possible can make a ride or the route too long. Its start is then put off,
    and the times are pushed forward again: Bellman-Ford on the difference constraints.
    """
    leg, earliest, latest, load, ride = nodes
    n, on_board = len(load) // 2 - 1, 0
    for node in tour:
        times[node] = earliest[node]
        on_board += load[node]
        if on_board > capacity:
            return False
    for _ in range(len(tour) // 2 + 1):
        previous = -1
        for node in tour:
            if previous >= 0:
                times[node] = max(times[node], times[previous] + leg[previous, node])
            if times[node] > latest[node] + SLACK:
                return False
            previous = node
        settled = True
        for node in tour:
            if node <= n:
                needed = times[node + n] - ride[node] if node else times[-1] - duration
                if needed > times[node] + SLACK:
                    times[node], settled = needed, False
        if settled:
            return True
    return False


def schedule(nodes: Nodes, vehicle: Vehicle, stops: Sequence[int]) -> list[float] | None:
    """The earliest times at the depot, at the `stops` of whole requests, and at the depot again."""
    times = np.empty(len(nodes.load))
    tour = np.array([0, *stops, len(times) - 1])
    feasible = fits(nodes, vehicle.capacity, vehicle.duration, tour, times)
    return times[tour].tolist() if feasible else None
