"""A first design: route one commodity after another, with what is bought already at no cost."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from branchlab.algorithms.randomness import seeded
from branchlab.core.solver import Solution, Solver
from branchlab.problems.common.relay_networks.graph import Pair, RelayGraph
from branchlab.problems.common.relay_networks.routes import cheapest_route, items_of, vertices_of

_ORDERS = 10
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class Plan:
    """A design, as a mask over the graph's items, and a route through it for each demand."""

    graph: RelayGraph
    design: np.ndarray
    routes: dict[Pair, np.ndarray]

    @property
    def cost(self) -> float:
        return float(self.graph.costs[self.design].sum())

    def solution(self) -> Solution:
        graph = self.graph
        links, relays = np.split(self.design, [graph.link_count])
        walks = {demand: vertices_of(graph, route) for demand, route in self.routes.items()}
        return {
            "links": np.flatnonzero(links & (graph.costs[: graph.link_count] > 0)).tolist(),
            "relays": np.flatnonzero(relays).tolist(),
            "routes": [
                [u] if u == v else walks.get((u, v)) or walks[v, u][::-1]
                for u, v in graph.network.commodities
            ],
        }


_Routed = dict[Pair, tuple[np.ndarray, set[int]]]
"""For each demand its route, and the items of that route."""


def construct(graph: RelayGraph, solver: Solver, guide: np.ndarray | None = None) -> Plan | None:
    """The best plan from several orders of the demands, improved; `None` if time runs out first.

    This is CH1+ of Riedler (2018), whose last pass drops redundant items. Here that pass also
    drops an item if rerouting its demands costs less than it does.

    With the items' values in an LP solution as a `guide`, one order is tried, and an item's price
    is the part of its cost that the LP has not paid.
    """
    random, best = seeded(0), None
    costs = graph.costs if guide is None else graph.costs * np.clip(1 - guide, _LEAST_SHARE, 1)
    for _ in range(_ORDERS if guide is None else 1):
        order = [graph.demands[k] for k in random.permutation(len(graph.demands))]
        routed = _complete(graph, costs, {}, order, solver)
        if routed is not None and (best is None or _cost(graph, routed) < _cost(graph, best)):
            best = routed
    if best is None:
        return None
    best = _drop_items(graph, best, solver)
    return Plan(graph, _design(graph, best), {demand: pair[0] for demand, pair in best.items()})


def _design(graph: RelayGraph, routed: _Routed) -> np.ndarray:
    design = np.zeros(len(graph.costs), bool)
    design[list({item for _, items in routed.values() for item in items})] = True
    return design


def _cost(graph: RelayGraph, routed: _Routed) -> float:
    return float(graph.costs[_design(graph, routed)].sum())


def _complete(
    graph: RelayGraph,
    costs: np.ndarray,
    routed: _Routed,
    demands: Iterable[Pair],
    solver: Solver,
    below: float = np.inf,
) -> _Routed | None:
    """`routed` with `demands` added, unless that fails to cost less than `below`."""
    routed, design = dict(routed), _design(graph, routed)
    prices, budget = np.where(design, 0.0, costs), below - costs[design].sum()
    for demand in demands:
        route = cheapest_route(graph, prices, *demand, limit=budget) if solver.remaining else None
        if route is None:
            return None
        routed[demand] = route, items_of(graph, route)
        for item in routed[demand][1]:
            budget -= prices.item(item)
            prices[item] = 0.0
    return routed


def _drop_items(graph: RelayGraph, routed: _Routed, solver: Solver) -> _Routed:
    """Local search, dearest item first, until no item can be replaced at a gain."""
    while solver.remaining:
        cost = _cost(graph, routed)
        bought = np.flatnonzero(_design(graph, routed) & (graph.costs > 0))
        for item in bought[np.argsort(-graph.costs[bought], kind="stable")].tolist():
            kept = {demand: pair for demand, pair in routed.items() if item not in pair[1]}
            moved = [demand for demand in routed if demand not in kept]
            without = np.where(np.arange(len(graph.costs)) == item, np.inf, graph.costs)
            other = _complete(graph, without, kept, moved, solver, below=_cost(graph, routed))
            if other is not None and _cost(graph, other) < _cost(graph, routed):
                routed = other
            if not solver.remaining:
                break
        if _cost(graph, routed) == cost:
            break
    return routed
