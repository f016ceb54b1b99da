"""What surrounds every formulation: preprocessing, first routes, and the routes' schedules."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from branchlab.algorithms.budget import OutOfTime, require_memory
from branchlab.core.solver import Outcome, Solution, Solver
from branchlab.problems.darp.fleet import Fleet
from branchlab.problems.darp.insertion import first_routes
from branchlab.problems.darp.instance import DialARide
from branchlab.problems.darp.oracle import Stops
from branchlab.problems.darp.preprocessing import VehicleType, servable
from branchlab.problems.darp.settings import DarpSettings
from branchlab.problems.darp.timing import Nodes, schedule, tightened_nodes

Method = Callable[[Fleet, Sequence[Stops], DarpSettings, Solver], Outcome]
"""Improves on the given routes; its solution has `routes`, the stops of each vehicle."""

_BYTES_PER_PAIR_OF_REQUESTS = 200


def serve(method: Method, instance: DialARide, settings: DarpSettings, solver: Solver) -> Outcome:
    n, vehicles = len(instance.requests), instance.vehicles
    require_memory(n * n * _BYTES_PER_PAIR_OF_REQUESTS, f"the travel times of {n:,} requests")
    nodes = tightened_nodes(instance)
    alone = {vehicle: servable(nodes, vehicle) for vehicle in dict.fromkeys(vehicles)}
    requests = sorted({i for own in alone.values() for i in own})
    routes = first_routes(nodes, vehicles, requests, settings.moves * n, solver)
    status, bound = "time_limit", float(len(requests))
    solver.progress(_served(routes), bound)
    if _served(routes) < bound:
        with suppress(OutOfTime):
            types = {v: VehicleType(nodes, v, own, solver) for v, own in alone.items()}
            outcome = method(Fleet(nodes, [types[v] for v in vehicles]), routes, settings, solver)
            status = outcome.status
            if outcome.bound is not None:
                bound = min(bound, float(math.floor(outcome.bound + 1e-6)))
            if outcome.solution is not None:
                routes = max(routes, outcome.solution["routes"], key=_served)
    status = "optimal" if _served(routes) >= bound else status
    return Outcome(status, _served(routes), bound, _solution(instance, nodes, routes))


def _served(routes: Sequence[Stops]) -> float:
    return sum(map(len, routes)) / 2


def _solution(instance: DialARide, nodes: Nodes, routes: Sequence[Stops]) -> Solution:
    n, visited = len(instance.requests), {node for route in routes for node in route}
    return {
        "routes": [
            {"vehicle": k, "tour": [0, *stops, 2 * n + 1], "times": schedule(nodes, vehicle, stops)}
            for k, (vehicle, stops) in enumerate(zip(instance.vehicles, routes, strict=True))
            if stops
        ],
        "rejected": [i for i in range(1, n + 1) if i not in visited],
    }
