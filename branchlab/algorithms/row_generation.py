"""Solve a master, add the rows that its solution violates, repeat: as a loop or in one tree.

A *point* is an array with one value for each of the master's `variables`.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Heur, Model, Variable

from branchlab.algorithms.budget import OutOfTime
from branchlab.core.solver import Outcome, Solution, Solver, Tree
from branchlab.errors import BranchlabError
from branchlab.scip.callbacks import guarded
from branchlab.scip.models import Parameters, set_parameters
from branchlab.scip.rows import Row, Separate, add_lazy_rows

Repair = Callable[[np.ndarray], np.ndarray | None]
"""From a point that violates rows to a feasible point, or `None`."""

_TOLERANCE = 1e-6
_SOLVED = ("optimal", "primallimit")


@dataclass(frozen=True)
class RowMaster:
    """A bounded relaxation of the problem, which rows over `variables` make exact.

    Attributes
    ----------
    variables
        In the same order in every master of a loop. They carry the whole objective. Where a
        start or a repair is given, they are all of the model's variables.
    decode
        From a feasible point to the problem's own terms.
    separators
        The names of the user cuts that the model has.
    """

    model: Model
    variables: Sequence[Variable]
    decode: Callable[[np.ndarray], Solution]
    separators: Sequence[str] = ()

    def point(self, solution: Any) -> np.ndarray:
        return np.array([solution[variable] for variable in self.variables], float)

    def objective(self, point: np.ndarray) -> float:
        costs = [variable.getObj() for variable in self.variables]
        return float(np.dot(costs, point)) + self.model.getObjoffset()

    def scip_solution(self, point: np.ndarray, heuristic: Heur | None = None) -> Any:
        solution = self.model.createOrigSol(heuristic)
        for i in np.flatnonzero(point).tolist():
            self.model.setSolVal(solution, self.variables[i], point[i])
        return solution

    def start_from(self, point: np.ndarray | None) -> None:
        if point is not None:
            self.model.addSol(self.scip_solution(point))

    def tree(self) -> Tree:
        return Tree(self.model, lambda s: self.decode(self.point(s)), separators=self.separators)


def one_tree(
    master: RowMaster,
    name: str,
    separate: Separate,
    *,
    start: np.ndarray | None = None,
    repair: Repair | None = None,
) -> Tree:
    """The master with the rows of `separate` as lazy rows, from the feasible point `start`."""
    if repair is not None:
        heuristic = _Repairs(master, separate, repair)
        timing = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGLPLOOP
        master.model.includeHeur(heuristic, f"{name}-repair", "repair", "R", timingmask=timing)
        separate = heuristic.separate_and_note
    add_lazy_rows(master.model, name, master.variables, separate)
    master.start_from(start)
    return master.tree()


class _Repairs(Heur):
    """Repairs the last rejected point, since SCIP takes no solution while it checks another."""

    def __init__(self, master: RowMaster, separate: Separate, repair: Repair) -> None:
        self.master, self.separate, self.repair = master, separate, repair
        self.rejected: np.ndarray | None = None

    def separate_and_note(self, point: np.ndarray) -> list[Row]:
        rows = list(self.separate(point))
        if rows:
            self.rejected = point
        return rows

    @guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def heurexec(self, *context: Any) -> dict[str, int]:
        rejected, self.rejected = self.rejected, None
        if rejected is None or (point := self.repair(rejected)) is None:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        stored = self.model.trySol(self.master.scip_solution(point, self), printreason=False)
        return {"result": SCIP_RESULT.FOUNDSOL if stored else SCIP_RESULT.DIDNOTFIND}


class _Bounds:
    """The best feasible point and the best bound of a loop, in either objective sense."""

    def __init__(self, master: RowMaster) -> None:
        self.sign = 1.0 if master.model.getObjectiveSense() == "minimize" else -1.0
        self.point: np.ndarray | None = None
        self.solution: Solution | None = None
        self.objective: float | None = None
        self.bound: float | None = None

    def offer(self, master: RowMaster, point: np.ndarray | None) -> None:
        if point is None:
            return
        value = master.objective(point)
        if self.objective is None or self.sign * value < self.sign * self.objective:
            self.point, self.objective, self.solution = point, value, master.decode(point)

    def tighten(self, bound: float | None) -> None:
        if bound is not None and (self.bound is None or self.sign * bound > self.sign * self.bound):
            self.bound = bound

    @property
    def closed(self) -> bool:
        if self.objective is None or self.bound is None:
            return False
        gap = self.sign * (self.objective - self.bound)
        return gap <= _TOLERANCE or math.isclose(self.objective, self.bound, rel_tol=1e-9)

    def outcome(self, status: str) -> Outcome:
        if self.closed:
            return Outcome("optimal", self.objective, self.objective, self.solution)
        return Outcome(status, self.objective, self.bound, self.solution)


def in_a_loop(
    solver: Solver,
    build: Callable[[], RowMaster],
    separate: Separate,
    *,
    start: np.ndarray | None = None,
    repair: Repair | None = None,
    rows: list[Row] | None = None,
    limits: Sequence[Parameters] = (),
    up_and_down: bool = False,
    whole: bool = True,
) -> Outcome:
    """Solve fresh masters, each with the rows found so far, until an optimum violates none.

    The solver's policies act in every master. At a limit, the outcome has the best feasible point
    that was met and the best bound. `OutOfTime` from any later step than the first `build` ends
    the loop in the same way.

    Parameters
    ----------
    build
        Makes a master, without the generated rows, in a model from `solver.model`.
    separate
        A point is feasible exactly when this gives no violated row.
    start
        A feasible point.
    rows
        Valid rows to begin with. The rows that are found are appended to this list.
    limits
        SCIP parameters that end a master early, loosest first. Each holds until a master under
        it gives no row; after the last, masters are solved to optimality.
    up_and_down
        Whether a master that gives rows leads back to the previous, looser limit.
    whole
        Whether the loop's bounds are those of the whole problem, and so noted as its progress.
    """
    rows = [] if rows is None else rows
    master, stage, previous = build(), 0, None
    best = _Bounds(master)
    best.offer(master, start)
    with suppress(OutOfTime):
        while True:
            limited = stage < len(limits)
            result = _solve_master(solver, master, rows, best, limits[stage] if limited else {})
            if result.status in ("infeasible", "infeasible_or_unbounded"):
                if best.point is not None:
                    raise BranchlabError("the generated rows cut off a feasible solution")
                solver.free(master.model)
                return Outcome("infeasible")
            best.tighten(result.bound)
            found = []
            if result.solution is not None and not best.closed:
                point = result.solution["point"]
                found = [r for r in separate(point) if r.violation(point) > master.model.feastol()]
                if not found:
                    best.offer(master, point)
                elif previous is not None and np.array_equal(point, previous):
                    raise BranchlabError("the generated rows do not move the master's solution")
                elif repair is not None:
                    best.offer(master, repair(point))
                previous = point
            rows.extend(found)
            solver.free(master.model)
            if whole:
                solver.progress(best.objective, best.bound)
            if best.closed or not solver.remaining:
                break
            if not limited and not (found and result.status in (*_SOLVED, "gap_limit")):
                return best.outcome("optimal" if result.status in _SOLVED else result.status)
            stage = max(stage - up_and_down, 0) if found else stage + 1
            master = build()
    return best.outcome("time_limit")


def _solve_master(
    solver: Solver, master: RowMaster, rows: Sequence[Row], best: _Bounds, limits: Parameters
) -> Outcome:
    """The master's outcome, with its best point, feasible or not, in place of a solution."""
    model = master.model
    for row in rows:
        model.addCons(row.constraint(master.variables))
    if len(master.variables) == model.getNVars():
        master.start_from(best.point)
    if best.bound is not None:
        # Rows never improve the optimum, so a point that meets the last bound needs no proof.
        model.setParam("limits/primal", best.bound)
    set_parameters(model, limits)
    tree = Tree(model, lambda s: {"point": master.point(s)}, separators=master.separators)
    return solver.optimize(tree)
