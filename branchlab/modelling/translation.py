"""What the adapters of modelling libraries share: building the model in SCIP, and the check."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from pyscipopt import Expr, ExprCons, Variable, quicksum

from branchlab.core.solver import Outcome, Solution, agrees
from branchlab.errors import InputError, InvalidSolution
from branchlab.modelling.own_model import OwnModel
from branchlab.problems.milp.formats.reading import INFINITE
from branchlab.scip.models import quiet_model

TOLERANCE = 1e-5


def finite(number: Any, where: str) -> float:
    if not abs(number) < INFINITE:
        raise InputError(f"{where}: {number} is not a number below {INFINITE:g}")
    return float(number)


def linear(terms: Iterable[tuple[Variable, Any]], where: str) -> Expr:
    return quicksum(finite(weight, where) * variable for variable, weight in terms)


def _limits(lower: Any, upper: Any, where: str) -> tuple[float, float]:
    """`None`, and what SCIP takes for infinite, do not bind."""
    return (
        -math.inf if lower is None or lower <= -INFINITE else finite(lower, where),
        math.inf if upper is None or upper >= INFINITE else finite(upper, where),
    )


def require_within(lower: Any, value: float, upper: Any, scale: float, what: str) -> None:
    """Reject a solution by the library's own value of a row, whose terms are of size `scale`."""
    slack = TOLERANCE * max(1.0, abs(value), abs(scale))
    low, high = _limits(lower, upper, what)
    if not low - slack <= value <= high + slack:
        raise InvalidSolution(f"the solution violates {what}")


class Translation(OwnModel, ABC):
    """A library's model, stated anew in SCIP. The library itself evaluates the solution."""

    def __init__(self, source: Any, name: str) -> None:
        self.source, self.model = source, quiet_model(name)
        self.translate()
        super().__init__(self.model)
        self._names = {variable.ptr(): name for name, variable in self.variables.items()}

    def __exit__(self, *exception: object) -> None:
        self.model.free()

    @abstractmethod
    def translate(self) -> None:
        """Fill `model`."""

    @abstractmethod
    def put_back(self, outcome: Outcome, value: dict[int, float]) -> tuple[float, Solution]:
        """Give the library's variables their values, and check its constraints.

        `value` is indexed by the `ptr()` of SCIP's variables. Returns the objective as the library
        computes it, and the solution under the library's names.
        """

    def put_back_none(self, outcome: Outcome) -> None:
        """Tell the library, if it keeps a status, that there is no solution."""

    def conclude(self, outcome: Outcome) -> tuple[float | None, Solution | None]:
        claimed, found = super().conclude(outcome)
        if claimed is None or found is None:
            self.put_back_none(outcome)
            return None, None
        values = {pointer: found["values"].get(name, 0.0) for pointer, name in self._names.items()}
        objective, solution = self.put_back(outcome, values)
        # A variable that stands for a nonlinear term only bounds it, until the optimum is reached.
        better = (objective < claimed) == (self.model.getObjectiveSense() == "minimize")
        if not agrees(objective, claimed) and (outcome.status == "optimal" or not better):
            raise InvalidSolution(f"SCIP reports {claimed}, but its solution is worth {objective}")
        return objective, solution

    def add_variable(self, name: str, lower: Any, upper: Any, integer: bool) -> Variable:
        low, high = _limits(lower, upper, f"the bounds of {name}")
        if integer:
            low = low if math.isinf(low) else math.ceil(low - 1e-9)
            high = high if math.isinf(high) else math.floor(high + 1e-9)
        kind = "C" if not integer else "B" if 0 <= low <= 1 and high <= 1 else "I"
        variable = self.model.addVar(name, kind, max(low, -INFINITE), min(max(low, high), INFINITE))
        if high < low:  # an infeasible model, which SCIP does not take in the form of bounds
            self.model.addCons(variable <= high)
        return variable

    def add_row(self, name: str, lower: Any, body: Any, upper: Any) -> None:
        low, high = _limits(lower, upper, name)
        if low > high:
            self.add_row(name, low, body, None)
            self.add_row(name, None, body, high)
        elif math.isfinite(low) or math.isfinite(high):
            sides = (side if math.isfinite(side) else None for side in (low, high))
            self.model.addCons(ExprCons(body, *sides), name)

    def add_sos(self, name: str, level: int, weighted: Iterable[tuple[Variable, float]]) -> None:
        if level not in (1, 2):
            raise InputError(f"{name}: SCIP has special ordered sets of types 1 and 2, not {level}")
        members = [variable for variable, _ in sorted(weighted, key=lambda pair: pair[1])]
        add = self.model.addConsSOS1 if level == 1 else self.model.addConsSOS2
        add(members, list(range(1, len(members) + 1)), name=name)

    def set_objective(self, objective: Any, maximise: bool) -> None:
        if not isinstance(objective, Expr) or objective.degree() > 1:  # SCIP's must be linear
            level = self.add_variable("objective", None, None, False)
            self.model.addCons(level <= objective if maximise else level >= objective, "objective")
            objective = level
        self.model.setObjective(objective, "maximize" if maximise else "minimize")
