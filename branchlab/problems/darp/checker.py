"""Checking routes and their times against the instance alone."""

import math
from itertools import pairwise

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.darp.instance import DialARide

_TOLERANCE = 1e-5


def check(instance: DialARide, solution: Solution) -> float:
    """The number of requests that are served."""
    n, routes = len(instance.requests), solution["routes"]
    vehicles = [route["vehicle"] for route in routes]
    require(set(vehicles) <= set(range(len(instance.vehicles))), "a route has an unknown vehicle")
    require(len(set(vehicles)) == len(vehicles), "a vehicle has two routes")
    visits = [node for route in routes for node in route["tour"][1:-1]]
    require(set(visits) <= set(range(1, 2 * n + 1)), "a route has an unknown stop")
    require(len(set(visits)) == len(visits), "a stop is visited twice")
    for route in routes:
        _check_times(instance, route)
        _check_passengers(instance, route)
    rejected = sorted(set(range(1, n + 1)) - set(visits))
    require(solution["rejected"] == rejected, "the rejected requests are not those left out")
    return float(n - len(rejected))


def _check_times(instance: DialARide, route: Solution) -> None:
    stops, tour, times = instance.stops, route["tour"], route["times"]
    who = f"vehicle {route['vehicle']}"
    require(tour[:1] == [0] and tour[-1] == len(stops) - 1, f"{who} misses the depot")
    require(len(times) == len(tour), f"{who} has not one time for each stop")
    for node, time in zip(tour, times, strict=True):
        within = stops[node].earliest - _TOLERANCE <= time <= stops[node].latest + _TOLERANCE
        require(within, f"{who} misses the window of node {node}")
    for (i, leaves), (j, starts) in pairwise(zip(tour, times, strict=True)):
        travel = math.hypot(stops[i].x - stops[j].x, stops[i].y - stops[j].y)
        if instance.decimals is not None:
            travel = round(travel * 10**instance.decimals) / 10**instance.decimals
        arrives = leaves + stops[i].service + travel
        require(arrives <= starts + _TOLERANCE, f"{who} cannot reach node {j} in time")
    limit = instance.vehicles[route["vehicle"]].duration
    require(times[-1] - times[0] <= limit + _TOLERANCE, f"{who} is on the road for too long")


def _check_passengers(instance: DialARide, route: Solution) -> None:
    n, requests = len(instance.requests), instance.requests
    who, capacity = f"vehicle {route['vehicle']}", instance.vehicles[route["vehicle"]].capacity
    boarded: dict[int, float] = {}
    for node, time in zip(route["tour"][1:-1], route["times"][1:-1], strict=True):
        if node <= n:
            boarded[node] = time + requests[node - 1].pickup.service
            load = sum(requests[i - 1].load for i in boarded)
            require(load <= capacity, f"{who} is overloaded at node {node}")
        else:
            require(node - n in boarded, f"{who} drops off request {node - n} before its pickup")
            ride = time - boarded.pop(node - n)
            require(ride <= instance.ride_time + _TOLERANCE, f"request {node - n} rides too long")
    require(not boarded, f"{who} returns with passengers")
