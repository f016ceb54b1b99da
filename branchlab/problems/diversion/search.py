"""What surrounds every formulation: reductions, first diversions, and a widening neighbourhood."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from branchlab.algorithms.budget import OutOfTime, require_memory
from branchlab.core.solver import Outcome, Solution, Solver
from branchlab.problems.diversion.heuristic import first_paths
from branchlab.problems.diversion.instance import RoadNetwork
from branchlab.problems.diversion.master import Routing
from branchlab.problems.diversion.roads import Paths, Roads

Method = Callable[[Routing, np.ndarray | None, bool, Solver], Outcome]
"""`method(routing, start, whole, solver)`; `whole` is false for a relaxation of the network."""

_FIRST_NEIGHBOURHOOD = 60
_BYTES_PER_VARIABLE = 4000


def divert(method: Method, network: RoadNetwork, reduce: bool, solver: Solver) -> Outcome:
    roads = Roads.of(network).wide_enough() if reduce else Roads.of(network)
    bound = roads.shortest.sum()
    if math.isinf(bound):
        return Outcome("infeasible")
    best = first_paths(roads, solver) if reduce or not bound else None
    if reduce:
        roads = roads.no_longer_than(_length(best))
    status = "time_limit"
    with suppress(OutOfTime):
        for view in _neighbourhoods(roads, best) if reduce else [roads]:
            solver.progress(None if best is None else _length(best), float(bound))
            if _length(best) <= bound:
                break
            outcome = _solve(method, view, best, view is roads, solver)
            if outcome.status in ("infeasible", "infeasible_or_unbounded"):
                return Outcome("infeasible")
            bound = max(bound, math.ceil((outcome.bound or 0) - 1e-6))
            paths = None if outcome.solution is None else outcome.solution["paths"]
            if _length(paths) < _length(best) and all(map(roads.connects, paths or [])):
                best = paths
            if outcome.status != "optimal":
                status = outcome.status
                break
    if best is None:
        return Outcome(status, bound=float(bound))
    status = "optimal" if _length(best) <= bound else status
    return Outcome(status, _length(best), float(bound), _solution(network, best))


def _length(paths: Paths | None) -> float:
    return math.inf if paths is None else float(sum(map(len, paths)))


def _neighbourhoods(roads: Roads, known: Paths | None) -> Iterator[Roads]:
    """Ever larger relaxations, each with the nodes far from the junction merged; then the whole.

    Diversions stay near the junction, and so do the bottlenecks that make them impossible.
    """
    if len(roads.flows):
        used, ends = roads.usable.sum(axis=0) > 0, roads.flows.nodes
        away = np.minimum(roads.distances(used, ends), roads.distances(used, ends, backward=True))
        ranked = np.sort(away[np.isfinite(away)])
        radius = roads.shortest.max() / 2
        if known is not None:
            radius = max(radius, *(away[roads.heads[path]].max() for path in known))
        count = max(_FIRST_NEIGHBOURHOOD, int((ranked <= radius).sum()))
        while 2 * count < len(ranked):
            near = away <= ranked[count - 1]
            yield roads.merged(~near)
            count = 2 * int(near.sum())
    yield roads


def _solve(
    method: Method, roads: Roads, start: Paths | None, whole: bool, solver: Solver
) -> Outcome:
    variables = int(roads.usable.sum())
    require_memory(variables * _BYTES_PER_VARIABLE, f"a diversion model of {variables:,} variables")
    routing = Routing(roads)
    return method(routing, None if start is None else routing.point(start), whole, solver)


def _solution(network: RoadNetwork, paths: Paths) -> Solution:
    diversions = []
    for path in paths:
        nodes = [network.names[v] for v in (network.tails[path[0]], *network.heads[path])]
        diversions.append(
            {"origin": nodes[0], "destination": nodes[-1], "nodes": nodes, "roads": path}
        )
    return {"diversions": diversions}
