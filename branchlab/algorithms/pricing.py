"""Column generation inside SCIP, for masters whose columns are paths."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Constraint, ExprCons, Model, Pricer, Variable

from branchlab.errors import BranchlabError
from branchlab.scip.callbacks import guarded

Column = TypeVar("Column", bound=Hashable)


@dataclass(frozen=True)
class Duals:
    """What a round of pricing prices against.

    A path improves the LP if `cost_weight * cost` is below the sum of its coefficients times
    `values`.

    Attributes
    ----------
    values
        For each of the pricer's `rows`: at least 0 for a `>=` row, at most 0 for a `<=` row.
    farkas
        Whether the LP is infeasible, and the values are the multipliers that prove it.
    scale
        What SCIP's multipliers were divided by, since a proof has no scale of its own.
    """

    values: np.ndarray
    farkas: bool = False
    scale: float = 1.0

    @property
    def cost_weight(self) -> float:
        """Costs play no part in making an LP feasible."""
        return 0.0 if self.farkas else 1.0


class PathPricer(Pricer, Generic[Column]):
    """The part of a pricer that is the same for every master. The master minimises.

    A subclass states its rows with `add_row`, and gives `improving` and `enter`. The master may
    start without any path: the same two methods make an infeasible LP feasible. Branching must
    leave the subproblem in a form that `improving` solves, so paths are continuous variables.

    Parameters
    ----------
    model
        The master. SCIP's presolving, heuristics and separators are switched off in it, since they
        see only the paths priced so far.

    Attributes
    ----------
    rows
        The constraints of `add_row`, in order.
    columns
        The variable of each path that has been added.
    enters_at_once
        Whether a path goes straight into the LP. Otherwise SCIP prices it in a round later.
    """

    enters_at_once: ClassVar[bool] = True

    def __init__(self, model: Model) -> None:
        self.rows: list[Constraint] = []
        self.columns: dict[Column, Variable] = {}
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.includePricer(self, "paths", "paths that improve the LP")

    @abstractmethod
    def improving(self, duals: Duals) -> Iterable[Column]:
        """Paths that improve the node's LP. To give none is to prove that there is none."""
        raise NotImplementedError

    @abstractmethod
    def enter(self, path: Column, variable: Variable) -> None:
        """Give a new path its coefficients, with `model.addConsCoeff`."""
        raise NotImplementedError

    def cost(self, path: Column) -> float:
        """The path's coefficient in the objective."""
        return 0.0

    def add_row(self, row: ExprCons, *, check: bool = True) -> int:
        """Before the solve, add a row that paths will enter; returns its position in `rows`.

        Without `check` it only shapes the LP, so that a solution needs no paths.
        """
        self.rows.append(self.model.addCons(row, modifiable=True, check=check))
        return len(self.rows) - 1

    @guarded()
    def pricerinitsol(self) -> None:
        if self.model.getObjectiveSense() != "minimize":
            raise BranchlabError("a master with priced paths has to minimise; negate its objective")
        self.rows = [self.model.getTransformedCons(row) for row in self.rows]

    @guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def pricerredcost(self) -> dict[str, int]:
        return self._price(Duals(np.array([self.model.getDualsolLinear(r) for r in self.rows])))

    @guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def pricerfarkas(self) -> dict[str, int]:
        ray = np.array([self.model.getDualfarkasLinear(row) for row in self.rows])
        scale = np.abs(ray).max(initial=0.0) or 1.0
        return self._price(Duals(ray / scale, farkas=True, scale=scale))

    def _price(self, duals: Duals) -> dict[str, int]:
        for path in self.improving(duals):
            self._add_path(path)
        return {"result": SCIP_RESULT.SUCCESS}

    def _add_path(self, path: Column) -> None:
        # SCIP prices its known columns before it calls us. One that still looks attractive does
        # so within the LP's tolerance, and adding it again would never end.
        if path in self.columns:
            return
        name = f"path{len(self.columns) + 1}"
        variable = self.model.addVar(name, obj=self.cost(path), pricedVar=self.enters_at_once)
        self.columns[path] = variable
        self.enter(path, variable)
