"""A master that routes the flows, and a cut from each road that its routes overload."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from branchlab.algorithms.row_generation import in_a_loop, one_tree
from branchlab.core.solver import Outcome, Solver
from branchlab.problems.diversion.master import Routing
from branchlab.problems.diversion.worst_case import Flows
from branchlab.scip.rows import Row, Separate, add_cuts

EPSILON = 1e-5
_ZERO = 1e-5
_VIOLATION = 0.02
_MOST_LOTS = 4
_OVERLOAD = 1 + 2e-6
"""Just beyond SCIP's tolerance, so that SCIP too finds the cut of an overloaded road violated."""

Cut = Callable[[Flows, np.ndarray, np.ndarray, float], tuple[np.ndarray, float]]
"""`cut(flows, x, usable, capacity)`: a row's coefficient for each flow, and its upper side.

`x` and `usable` say how much each flow uses the road, and whether it may.
"""


def naive_cut(
    flows: Flows, x: np.ndarray, usable: np.ndarray, capacity: float
) -> tuple[np.ndarray, float]:
    """(6): not all of these flows again."""
    return x, x.sum() - 1


def flow_cut(
    flows: Flows, x: np.ndarray, usable: np.ndarray, capacity: float
) -> tuple[np.ndarray, float]:
    """(8): the quantities of the worst case have to fit."""
    return flows.worst_quantities(x), capacity


def epsilon_cut(
    flows: Flows, x: np.ndarray, usable: np.ndarray, capacity: float
) -> tuple[np.ndarray, float]:
    """(11): as (8), with the other flows as large as the worst case leaves room for."""
    return flows.worst_quantities(x + EPSILON * usable), capacity


def _separator(routing: Routing, cut: Cut, integral: bool = True) -> Separate:
    roads, flows = routing.roads, routing.roads.flows

    def separate(point: np.ndarray) -> Iterator[Row]:
        x = routing.table(np.round(point) if integral else point)
        for road in np.flatnonzero(flows.largest @ x > roads.capacities * _OVERLOAD):
            on_road, capacity = x[:, road], roads.capacities[road]
            if flows.worst_quantities(on_road) @ on_road > capacity * _OVERLOAD:
                weights, upper = cut(flows, on_road, roads.usable[:, road], capacity)
                present = weights > 0
                # SCIP's tolerance is absolute below 1, whatever unit the capacities have.
                scale = min(weights.max(), 1.0)
                yield Row(
                    routing.column[present, road], weights[present] / scale, upper=upper / scale
                )

    return separate


def _rounded_cuts(routing: Routing) -> Separate:
    """Flow cuts in whole lots, each just too large for the road to hold one more than `room`."""
    roads, flows = routing.roads, routing.roads.flows

    def separate(point: np.ndarray) -> Iterator[Row]:
        x = routing.table(point)
        shared = (np.count_nonzero(x > _ZERO, axis=0) > 1) & (roads.capacities > 0)
        for road in np.flatnonzero(shared & (np.abs(x - np.round(x)) > _ZERO).any(axis=0)):
            on_road = x[:, road]
            for room in range(1, _MOST_LOTS + 1):
                lot = roads.capacities[road] * (1 + _ZERO) / (room + 1)
                in_lots = replace(flows, limits=np.floor(flows.limits / lot))
                lots = in_lots.worst_quantities(on_road + EPSILON * roads.usable[:, road])
                if lots @ on_road > room + _VIOLATION:
                    yield Row(routing.column[lots > 0, road], lots[lots > 0], upper=room)
                    break

    return separate


def solve_in_a_loop(
    cut: Cut, routing: Routing, start: np.ndarray | None, whole: bool, solver: Solver
) -> Outcome:
    separate = _separator(routing, cut)
    return in_a_loop(solver, lambda: routing.master(solver), separate, start=start, whole=whole)


def solve_in_one_tree(
    cut: Cut, routing: Routing, start: np.ndarray | None, whole: bool, solver: Solver
) -> Outcome:
    master = routing.master(solver)
    if cut is not naive_cut:
        # Any quantities that the junction allows give a valid row, so LP points are cut off too.
        add_cuts(master.model, "overload", master.variables, _separator(routing, cut, False))
        add_cuts(master.model, "rounded", master.variables, _rounded_cuts(routing))
        master = replace(master, separators=["overload", "rounded"])
    tree = one_tree(master, "capacity", _separator(routing, cut), start=start)
    outcome = solver.optimize(tree, whole=whole)
    solver.free(master.model)
    return outcome
