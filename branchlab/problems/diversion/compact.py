"""The two single MILPs, which write each road's worst case with the duals of its subproblem."""

from collections.abc import Callable

import numpy as np
from pyscipopt import Model, Variable, quicksum

from branchlab.algorithms.budget import check_time
from branchlab.core.solver import Outcome, Solver
from branchlab.problems.diversion.master import Routing
from branchlab.problems.diversion.worst_case import Flows

Variables = dict[int, Variable]
CapacityRows = Callable[[Model, Flows, int, float, Variables], None]
"""`rows(model, flows, road, capacity, X by flow)` keeps the road's worst case within capacity."""


def _duals(model: Model, flows: Flows, road: int, x: Variables) -> Variables:
    """`D[end]`, which has to be 1 at the origin or the destination of each flow on the road."""
    ends = np.union1d(flows.origin[list(x)], flows.destination[list(x)]).tolist()
    duals = {end: model.addVar(f"d_{end}_{road}", vtype="B") for end in ends}
    for f, variable in x.items():
        model.addCons(duals[flows.origin[f]] + duals[flows.destination[f]] >= variable)
    return duals


def dual_rows(model: Model, flows: Flows, road: int, capacity: float, x: Variables) -> None:
    """The dual (2): any dual solution bounds the worst case, so one within capacity is enough."""
    duals = _duals(model, flows, road, x)
    model.addCons(quicksum(flows.limits[end] * dual for end, dual in duals.items()) <= capacity)


def kkt_rows(model: Model, flows: Flows, road: int, capacity: float, x: Variables) -> None:
    """Model (4): quantities `Q` that complementary slackness makes the worst case."""
    duals = _duals(model, flows, road, x)
    quantity = {f: model.addVar(f"q_{f}_{road}", ub=flows.largest[f]) for f in x}
    model.addCons(quicksum(quantity.values()) <= capacity)
    for end, dual in duals.items():
        own = (q for f, q in quantity.items() if end in (flows.origin[f], flows.destination[f]))
        limit, total = flows.limits[end], quicksum(own)
        model.addCons(total <= limit)
        model.addCons(total >= limit * dual)
    for f, variable in x.items():
        # The dual slack is 2 where both ends of an absent flow are full, so it cannot be a binary
        # itself, as it is in the paper; `loose` says whether it is positive.
        loose = model.addVar(f"sd_{f}_{road}", vtype="B")
        model.addCons(duals[flows.origin[f]] + duals[flows.destination[f]] - variable <= 2 * loose)
        model.addCons(quantity[f] <= flows.largest[f] * (1 - loose))


def solve_compact(
    rows: CapacityRows, routing: Routing, start: np.ndarray | None, whole: bool, solver: Solver
) -> Outcome:
    master, roads = routing.master(solver), routing.roads
    model = master.model
    for road in roads.bottlenecks():
        check_time(solver)
        columns = enumerate(routing.column[:, road].tolist())
        x = {flow: master.variables[column] for flow, column in columns if column >= 0}
        rows(model, roads.flows, road, roads.capacities[road], x)
    if start is not None:
        partial = model.createPartialSol()
        for variable, value in zip(master.variables, start, strict=True):
            model.setSolVal(partial, variable, value)
        model.addSol(partial)
        model.setParam("heuristics/completesol/maxunknownrate", 1.0)
    outcome = solver.optimize(master.tree(), whole=whole)
    solver.free(model)
    return outcome
