"""Verifies a tour from the instance alone."""

from itertools import pairwise

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.tsptw.instance import Tsptw

_TOLERANCE = 1e-6


def visit_times(instance: Tsptw, tour: list[int], departure: float) -> list[float]:
    """When service starts at each stop of the tour."""
    times = [departure]
    for here, there in pairwise(tour):
        times.append(max(times[-1] + instance.travel[here, there], instance.windows[there, 0]))
    return times


def check_tour(instance: Tsptw, solution: Solution) -> float:
    tour, (opens, closes) = solution.get("tour"), instance.windows[0]
    if not isinstance(tour, list) or not all(isinstance(stop, int) for stop in tour):
        tour = []
    require(len(tour) > 1 and tour[0] == tour[-1] == 0, "a tour leads from the depot to the depot")
    every = list(range(len(instance.windows)))
    require(sorted(tour[1:]) == every, "the tour does not visit each vertex exactly once")
    departure = solution.get("departure", opens)
    is_open = opens - _TOLERANCE <= departure <= closes + _TOLERANCE
    require(is_open, f"the depot is closed at the departure, {departure}")
    times = visit_times(instance, tour, departure)
    for stop, time in zip(tour, times, strict=True):
        latest = instance.windows[stop, 1]
        in_time = time <= latest * (1 + 1e-14) + _TOLERANCE
        require(in_time, f"vertex {stop} is reached at {time:g}, after {latest:g}")
    value = {
        "travel_cost": sum(instance.travel[leg] for leg in pairwise(tour)),
        "makespan": times[-1],
        "duration": times[-1] - departure,
    }[instance.objective]
    return round(float(value), 9)
