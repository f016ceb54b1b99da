"""Drives a tour through the instance as its file states it, in plain Python."""

import heapq
import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.tdtsp.instance import MISSING, Curves, Speeds, Table, Tdtsp

_ROUNDING = 2e-10


@dataclass(frozen=True)
class Leg:
    """The way to `vertex`, and the stay there."""

    vertex: int
    departure: float
    arrival: float
    service_start: float


def _by_arc(table: Table, tail: int, head: int, time: float, waiting: bool) -> float:
    times = table.times[tail, head]
    if times[0] == MISSING:
        return math.inf
    arrival = int(time) + int(times[min(int(time), len(times) - 1)])
    later = range(int(time) + 1, min(arrival, len(times))) if waiting else ()
    return min([arrival, *(departure + int(times[departure]) for departure in later)])


def _by_table(table: Table, tail: int, head: int, time: float, waiting: bool) -> float:
    if not table.shortest_paths:
        return _by_arc(table, tail, head, time, waiting)
    queue, settled = [(time, tail)], set()
    while queue:
        now, vertex = heapq.heappop(queue)
        if vertex == head or now == math.inf:
            return now
        if vertex not in settled:
            settled.add(vertex)
            for other in set(range(table.size)) - settled:
                heapq.heappush(queue, (_by_arc(table, vertex, other, now, waiting), other))
    return math.inf


def _by_curve(curves: Curves, tail: int, head: int, time: float, waiting: bool) -> float:
    departures, durations = (part.tolist() for part in curves.arc(tail, head))
    if not departures:
        return math.inf
    k = bisect_left(departures, time - time * _ROUNDING / 2)
    if k == 0 or k == len(departures):
        duration = durations[min(k, len(departures) - 1)]
    else:
        share = min((time - departures[k - 1]) / (departures[k] - departures[k - 1]), 1)
        duration = (1 - share) * durations[k - 1] + share * durations[k]
    later = map(sum, zip(departures[k:], durations[k:], strict=True)) if waiting else ()
    return min([time + duration, *later])


def _by_speed(profile: Speeds, tail: int, head: int, time: float) -> float:
    if profile.classes[tail, head] == MISSING:
        return math.inf
    speeds, starts = profile.speeds[profile.classes[tail, head]], profile.starts.tolist()
    left, period = profile.distances[tail, head], bisect_right(starts, time) - 1
    while period + 1 < len(starts) and (starts[period + 1] - time) * speeds[period] < left:
        left -= (starts[period + 1] - time) * speeds[period]
        period, time = period + 1, starts[period + 1]
    return float(time + left / speeds[period])


def arrival(instance: Tdtsp, tail: int, head: int, time: float) -> float:
    """When a vehicle that is ready to leave `tail` at `time` gets to `head`."""
    travel = instance.travel
    if isinstance(travel, Table):
        return _by_table(travel, tail, head, time, instance.waiting)
    if isinstance(travel, Curves):
        return _by_curve(travel, tail, head, time, instance.waiting)
    return _by_speed(travel, tail, head, time)


def _served(instance: Tdtsp, vertex: int, time: float, *, last: bool = False) -> float:
    """When service starts after an arrival at `time`."""
    if instance.windows is None:
        return time
    opens, closes = instance.windows[vertex].tolist()
    time = time if last else max(time, opens)
    late = f"vertex {vertex} is served at {time:g}, after its window closes at {closes:g}"
    require(time <= closes * (1 + _ROUNDING), late)
    return time


def drive(instance: Tdtsp, solution: Solution) -> list[Leg]:
    """The legs of a feasible tour; `InvalidSolution` for any other."""
    tour = solution.get("tour")
    require(isinstance(tour, list) and len(tour) >= 2, "the solution has no tour")
    assert isinstance(tour, list)
    require(all(type(vertex) is int for vertex in tour), "a tour is a list of vertex numbers")
    ends = instance.depot, instance.terminus
    require((tour[0], tour[-1]) == ends, f"the tour must go from {ends[0]} to {ends[1]}")
    require(sorted(tour[1:-1]) == instance.customers, "the tour must visit each customer once")
    if not instance.customers:
        return []
    time, legs = _served(instance, tour[0], instance.start), []
    for tail, head in pairwise(tour):
        departure = time + (0 if instance.service is None else float(instance.service[tail]))
        reached = arrival(instance, tail, head, departure)
        require(reached < math.inf, f"there is no arc from {tail} to {head}")
        time = _served(instance, head, reached, last=head == tour[-1])
        legs.append(Leg(head, departure, reached, time))
    return legs


def check(instance: Tdtsp, solution: Solution) -> float:
    legs = drive(instance, solution)
    return float(legs[-1].arrival - instance.start) if legs else 0.0
