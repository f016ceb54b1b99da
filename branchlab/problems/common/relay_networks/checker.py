"""Verifies a design by following each of its routes through the instance."""

import math
from itertools import pairwise
from typing import Any

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.common.relay_networks.instance import RelayNetwork

_ROUNDING = 1e-8


def check_design(network: RelayNetwork, solution: Solution, *, directed: bool) -> float:
    """The cost of the design. In a directed network a route may not visit a vertex twice."""
    size = len(network.relay_costs)
    relays = _distinct(solution.get("relays"), size, "relays")
    bought = _distinct(solution.get("links"), len(network.links), "links")
    routes = solution.get("routes", ())
    require(
        isinstance(routes, list) and len(routes) == len(network.commodities),
        f"'routes' must list one route for each of the {len(network.commodities)} commodities",
    )
    lengths: dict[tuple[int, int], float] = {}
    for number, link in enumerate(network.links):
        if number in bought or link.cost == 0:
            for step in [link.ends] if directed else [link.ends, link.ends[::-1]]:
                lengths[step] = min(link.length, lengths.get(step, math.inf))

    for (source, target), route in zip(network.commodities, routes, strict=True):
        name = f"the route from {source} to {target}"
        require(_are_indices(route, size), f"{name} is not a list of vertices")
        require(route[:1] == [source] and route[-1] == target, f"{name} has other ends")
        require(not directed or len(set(route)) == len(route), f"{name} visits a vertex twice")
        covered = 0.0
        for tail, head in pairwise(route):
            require((tail, head) in lengths, f"{name} has no link from {tail} to {head}")
            covered = lengths[tail, head] + (0.0 if tail in relays else covered)
            require(
                covered <= network.reach * (1 + _ROUNDING),
                f"{name} covers {covered:g} without a relay before vertex {head}",
            )
    costs = [network.relay_costs[v] for v in relays] + [network.links[n].cost for n in bought]
    return math.fsum(costs)


def _are_indices(values: Any, count: int) -> bool:
    return isinstance(values, list) and all(type(v) is int and 0 <= v < count for v in values)


def _distinct(values: Any, count: int, name: str) -> set[int]:
    require(_are_indices(values, count), f"'{name}' must list numbers from 0 to {count - 1}")
    require(len(set(values)) == len(values), f"'{name}' lists an entry twice")
    return set(values)
