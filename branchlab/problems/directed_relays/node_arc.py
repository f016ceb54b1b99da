"""The compact node-arc model (6.1) of Li et al., as Riedler (2018) states it."""

from typing import Any

import numpy as np

from branchlab.core.solver import Solver, Tree
from branchlab.problems.common.relay_networks.design import DesignModel, refuse_if_large
from branchlab.problems.common.relay_networks.graph import RelayGraph
from branchlab.problems.common.relay_networks.heuristic import Plan
from branchlab.problems.common.relay_networks.routes import RELAY
from branchlab.problems.directed_relays.routing import (
    Routing,
    infeasible_paths,
    length_unit,
    tree_of,
)
from branchlab.scip.rows import add_lazy_rows

_SAFE_STEPS = 1000
"""With finer lengths, a path could exceed the reach within the tolerance of the big-M rows."""


def node_arc(graph: RelayGraph, plan: Plan | None, settings: Any, solver: Solver) -> Tree:
    refuse_if_large(len(graph.demands) * len(graph.tails), "flow variables")
    master = DesignModel(graph, solver)
    routings = [_add_path(master, source, target) for source, target in graph.demands]
    distances = [_add_distances(master, routing) for routing in routings]
    if length_unit(graph, _SAFE_STEPS) is None:
        add_lazy_rows(
            master.model,
            "infeasible-paths",
            master.variables,
            lambda values: infeasible_paths(master, routings, values),
        )
    master.use_plans(plan, lambda found: _values_of(found, master, routings, distances))
    return tree_of(master, routings)


def _add_path(master: DesignModel, source: int, target: int) -> Routing:
    """(6.1b) and (6.1c)."""
    graph = master.graph
    arcs = np.flatnonzero((graph.heads != source) & (graph.tails != target))
    flow = master.add_variables((f"flow{source}_{target}_{arc}" for arc in arcs), "B")
    sent = master.totals(flow, graph.tails[arcs])
    received = master.totals(flow, graph.heads[arcs])
    master.add_rows(
        sent[v] - received[v] == int(v == source) for v in range(graph.size) if v != target
    )
    master.add_rows(master[f] <= master[x] for f, x in zip(flow, graph.links[arcs], strict=True))
    return Routing(source, [target], flow, arcs)


def _add_distances(master: DesignModel, routing: Routing) -> np.ndarray:
    """(6.1d)-(6.1g): the distance since the last relay, as a share of the reach."""
    graph, name = master.graph, f"covered{routing.source}_{routing.targets[0]}"
    positions = master.add_variables(f"{name}_{vertex}" for vertex in range(graph.size))
    covered, relay = [master[v] for v in positions], [master[v] for v in master.y]
    master.model.chgVarUb(covered[routing.source], 0.0)
    master.add_rows(covered[v] + relay[v] <= 1 for v in range(graph.size))
    for position, arc in zip(routing.variables, routing.arcs, strict=True):
        flow, tail, head = master[position], graph.tails[arc], graph.heads[arc]
        arrival = covered[tail] + graph.lengths[arc] / graph.reach * flow
        master.add_rows([arrival <= 1, arrival - (1 - flow + relay[head]) <= covered[head]])
    return positions


def _values_of(
    plan: Plan, master: DesignModel, routings: list[Routing], distances: list[np.ndarray]
) -> np.ndarray:
    graph, values = plan.graph, master.start_values(plan)
    for routing, covered, demand in zip(routings, distances, graph.demands, strict=True):
        path = plan.routes[demand][plan.routes[demand] != RELAY]
        values[routing.variables[np.isin(routing.arcs, path)]] = 1.0
        for arc in path:
            tail, head = graph.tails[arc], graph.heads[arc]
            if not values[master.y[head]]:
                values[covered[head]] = values[covered[tail]] + graph.lengths[arc] / graph.reach
    return values
