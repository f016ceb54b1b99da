"""A `pyscipopt.Model` that stays its owner's, and the base of the other adapters."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from pyscipopt import SCIP_STAGE, Model

from branchlab.core.solver import Outcome, Solution, Tree, agrees
from branchlab.errors import InputError, InvalidSolution
from branchlab.problems.milp.noise import cleanings
from branchlab.scip.changes import Changes
from branchlab.scip.models import is_freed, is_quiet
from branchlab.scip.sockets import LentModel
from branchlab.scip.statistics import has_pricer


def distinct(names: list[str]) -> list[str]:
    """Models may use a name twice. Its second use becomes `name#2`."""
    taken, uses, made = set(names), Counter[str](), []
    for name in names:
        uses[name] += 1
        while uses[name] > 1 and f"{name}#{uses[name]}" in taken:
            uses[name] += 1
        made.append(name if uses[name] == 1 else f"{name}#{uses[name]}")
    return made


def rewind(model: Model) -> None:
    """Drop what is left of an earlier solve, so that plugins can be included."""
    stage = model.getStage()
    at_rest = (SCIP_STAGE.PROBLEM, SCIP_STAGE.TRANSFORMED, SCIP_STAGE.PRESOLVED, SCIP_STAGE.SOLVED)
    stopped = (
        stage in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING) and model.getStatus() != "unknown"
    )
    if stage not in at_rest and not stopped:
        raise InputError(
            "this pyscipopt.Model is being solved right now; if that solve has failed, call "
            "its `freeTransform`"
        )
    if stage != SCIP_STAGE.PROBLEM:
        model.freeTransform()


class OwnModel:
    """A model that is solved in place. As a context, it frees what it has made itself.

    Attributes
    ----------
    model
        The problem in SCIP.
    variables
        Its variables, by the names that they have in a solution.
    """

    def __init__(self, model: Model) -> None:
        if is_freed(model):
            raise InputError("this pyscipopt.Model has been freed")
        if model.getStage() == SCIP_STAGE.INIT:
            raise InputError("this pyscipopt.Model holds no problem")
        self.model, variables = model, model.getVars()
        self.variables = dict(zip(distinct([v.name for v in variables]), variables, strict=True))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    @contextmanager
    def lent(self) -> Iterator[Tree]:
        """The model for one solve. It comes back with its own settings, and without our plugins."""
        rewind(model := self.model)
        lent, changes, quiet = LentModel(model), Changes(model), is_quiet(model)
        try:
            with changes.noting():
                yield Tree(lent, self.decode)
        finally:
            changes.undo()
            lent.unplug()
            model.hideOutput(quiet)

    def decode(self, solution: Any) -> Solution:
        return {"values": {n: x for n, v in self.variables.items() if (x := solution[v]) != 0}}

    def conclude(self, outcome: Outcome) -> tuple[float | None, Solution | None]:
        """The objective and the solution, once that is checked and in the owner's variables."""
        if outcome.solution is None:
            return None, None
        model, best = self.model, self.model.getBestSol()
        candidates = cleanings(outcome.solution["values"], self._integers)
        # Only the model's own plugins know its problem, and priced columns exist only transformed.
        if has_pricer(model):
            return model.getSolObjVal(best), {"values": next(candidates)}
        for values in candidates:
            if (objective := self._objective_if_feasible(values, outcome)) is not None:
                return objective, {"values": values}
        raise InvalidSolution("the solution violates the original model")

    def _integers(self) -> set[str]:
        return {n for n, v in self.variables.items() if v.vtype() in ("BINARY", "INTEGER")}

    def _objective_if_feasible(self, values: dict[str, float], outcome: Outcome) -> float | None:
        model, solution = self.model, self.model.createOrigSol()
        try:
            for name, value in values.items():
                solution[self.variables[name]] = value
            feasible = model.checkSol(solution, printreason=False, original=True)
            terms = (self.variables[name].getObj() * value for name, value in values.items())
            objective = model.getObjoffset() + math.fsum(terms)
        finally:
            model.freeSol(solution)
        return objective if feasible and agrees(objective, outcome.objective) else None
