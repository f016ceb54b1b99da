"""A master that assigns requests to vehicles, and cuts from the sets that have no route."""

from collections.abc import Sequence

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, Model, Variable, quicksum

from branchlab.algorithms.budget import OutOfTime, check_time
from branchlab.algorithms.row_generation import RowMaster, in_a_loop, one_tree
from branchlab.core.solver import Outcome, Solution, Solver
from branchlab.problems.darp.fleet import (
    Fleet,
    add_capacity_rows,
    add_conflict_rows,
    maximise_served,
)
from branchlab.problems.darp.oracle import CUTS, Oracle, Requests, Stops
from branchlab.problems.darp.preprocessing import VehicleType
from branchlab.problems.darp.settings import DarpSettings
from branchlab.scip.models import Parameters
from branchlab.scip.rows import Row

_BOOSTING: dict[str, Sequence[Parameters]] = {
    "none": (),
    "gap": [{"limits/gap": gap} for gap in (0.1, 0.05, 0.025)],
    "time": [{"limits/time": seconds} for seconds in (5.0, 10.0, 30.0)],
}


def _add_duration_row(model: Model, kind: VehicleType, y: dict[int, Variable]) -> None:
    times, available = kind.least_times
    terms = (time * y[i] for i, time in zip(kind.requests, times, strict=True) if i in y)
    model.addCons(quicksum(terms) <= available)


class _Assignment:
    """The variables `y[vehicle, request]`, and the subproblems behind them."""

    def __init__(
        self, fleet: Fleet, start: Sequence[Stops], settings: DarpSettings, solver: Solver
    ) -> None:
        self.fleet, self.settings, self.solver = fleet, settings, solver
        self.oracle = Oracle(fleet.nodes, solver)
        self.feasible = [self.oracle.feasible(kind.vehicle) for kind in fleet.types]
        pairs = [(k, i) for k in range(len(fleet.types)) for i in fleet.requests(k)]
        self.pairs, self.column = pairs, {pair: c for c, pair in enumerate(pairs)}
        for kind, route in zip(fleet.types, start, strict=True):
            self.oracle.remember(kind.vehicle, route)
        self.best = start

    def master(self) -> RowMaster:
        """(4.17) to (4.20), with the relaxations of the subproblem."""
        model = self.solver.model("darp")
        variables = [model.addVar(f"y_{k}_{i}", vtype="B") for k, i in self.pairs]
        y: list[dict[int, Variable]] = [{} for _ in self.fleet.types]
        for (k, i), variable in zip(self.pairs, variables, strict=True):
            y[k][i] = variable
        maximise_served(model, y)
        for kind, own in zip(self.fleet.types, y, strict=True):
            check_time(self.solver)
            if self.settings.relaxations and own:
                add_conflict_rows(model, kind, own)
                add_capacity_rows(model, kind, own)
                _add_duration_row(model, kind, own)
        return RowMaster(model, variables, self._decode)

    def _sets(self, point: np.ndarray) -> list[Requests]:
        chosen = [self.pairs[c] for c in np.flatnonzero(point > 0.5)]
        return [frozenset(i for k, i in chosen if k == own) for own in range(len(self.feasible))]

    def _routes(self, sets: Sequence[Requests]) -> list[Stops]:
        """The routes of feasible sets. The best of them are kept for when time runs out."""
        routes = [
            self.oracle.route(kind.vehicle, requests) or ()
            for kind, requests in zip(self.fleet.types, sets, strict=True)
        ]
        if sum(map(len, routes)) > sum(map(len, self.best)):
            self.best = routes
        return routes

    def _decode(self, point: np.ndarray) -> Solution:
        return {"routes": self._routes(self._sets(point))}

    def point(self, routes: Sequence[Stops]) -> np.ndarray:
        point = np.zeros(len(self.pairs))
        for k, route in enumerate(self.fleet.arranged(routes)):
            point[[self.column[k, i] for i in route if i <= self.fleet.n]] = 1
        return point

    def _rows(self, k: int, subset: Requests) -> list[Row]:
        """(4.47): what vehicle `k` cannot serve, no vehicle can that is smaller in every way."""
        limits = self.fleet.types[k].vehicle
        return [
            Row([self.column[other, i] for i in sorted(subset)], upper=len(subset) - 1)
            for other, kind in enumerate(self.fleet.types)
            if kind.vehicle.capacity <= limits.capacity
            and kind.vehicle.duration <= limits.duration
            and all((other, i) in self.column for i in subset)
        ]

    def cuts(self, point: np.ndarray) -> list[Row]:
        sets, rows = self._sets(point), []
        for k, (feasible, requests) in enumerate(zip(self.feasible, sets, strict=True)):
            if not feasible(requests):
                for subset in CUTS[self.settings.cuts](feasible, requests):
                    rows += self._rows(k, subset)
        if not rows:
            self._routes(sets)
        return rows

    def repair(self, point: np.ndarray) -> np.ndarray:
        """Algorithm 4.3: each vehicle keeps what it can of its requests, then tries free ones."""
        sets, repaired = self._sets(point), []
        free = frozenset(i for _, i in self.pairs).difference(*sets)
        for feasible, assigned in zip(self.feasible, sets, strict=True):
            kept = assigned if feasible(assigned) else frozenset()
            for request in (*sorted(assigned - kept), *sorted(free)):
                if feasible(kept | {request}):
                    kept |= {request}
            free = (free | assigned) - kept
            repaired.append(kept)
        return self.point(self._routes(repaired))


def branch_and_check(
    fleet: Fleet, start: Sequence[Stops], settings: DarpSettings, solver: Solver
) -> Outcome:
    problem = _Assignment(fleet, start, settings, solver)
    repair = problem.repair if settings.repair else None
    master, first = problem.master(), problem.point(start)
    # SCIP's heuristics cannot see the subproblem, so nearly all their guesses fail the check.
    master.model.setHeuristics(SCIP_PARAMSETTING.OFF)
    bound = None

    def check(point: np.ndarray) -> list[Row]:
        nonlocal bound
        if master.model.getStage() == SCIP_STAGE.SOLVING:
            bound = master.model.getDualbound()
        return problem.cuts(point)

    tree = one_tree(master, "routable", check, start=first, repair=repair)
    try:
        return solver.optimize(tree, whole=True)
    except OutOfTime:
        # SCIP has dropped the node that was being checked, so only the bound before that holds.
        return Outcome("time_limit", bound=bound, solution={"routes": problem.best})


def benders_loop(
    fleet: Fleet, start: Sequence[Stops], settings: DarpSettings, solver: Solver
) -> Outcome:
    problem = _Assignment(fleet, start, settings, solver)
    return in_a_loop(
        solver,
        problem.master,
        problem.cuts,
        start=problem.point(start),
        repair=problem.repair if settings.repair else None,
        limits=_BOOSTING[settings.boosting],
        up_and_down=settings.up_and_down,
    )
