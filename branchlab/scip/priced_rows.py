"""Linear rows that a pricer creates together with its columns."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, Constraint, ExprCons, Model

from branchlab.errors import BranchlabError
from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import BOOL, PTR, REAL, RETCODE, declare
from branchlab.scip.callbacks import guarded
from branchlab.scip.library import address

_row_of = declare("SCIPgetRowLinear", PTR, PTR, PTR)
_add_row = declare("SCIPaddRow", RETCODE, PTR, PTR, BOOL, PTR)
_dual = declare("SCIPgetDualsolLinear", REAL, PTR, PTR)
_farkas = declare("SCIPgetDualfarkasLinear", REAL, PTR, PTR)


@kernel
def _multipliers(scip: int, constraints: np.ndarray, farkas: bool) -> np.ndarray:
    values = np.empty(len(constraints))
    for i, constraint in enumerate(constraints):
        values[i] = _farkas(scip, constraint) if farkas else _dual(scip, constraint)
    return values


@kernel
def _restore(scip: int, constraints: np.ndarray) -> bool:
    """Put the rows that have left the LP back, and tell whether SCIP took them."""
    infeasible = np.zeros(1, np.uint32)
    code = api.OKAY
    for constraint in constraints:
        row = _row_of(scip, constraint)
        if code == api.OKAY and row != 0 and api.SCIProwGetLPPos(row) < 0:
            code = _add_row(scip, row, True, infeasible.ctypes.data)
    return code == api.OKAY and not infeasible[0]


class PricedRows(Conshdlr):
    """Modifiable rows, added during the solve, that are in every LP from then on.

    When SCIP backtracks from a probing node it drops the rows that were added there, but prices
    their columns in again. A bound from such an LP is valid and too low, which would spoil strong
    branching. The rows only shape the LP: solutions are not checked against them.
    """

    def __init__(self, model: Model, name: str) -> None:
        self._constraints: list[Constraint] = []
        self._pointers = np.empty(0, np.intp)
        model.includeConshdlr(self, name, "keeps priced rows in the LP", needscons=False)

    def __getitem__(self, position: int) -> Constraint:
        return self._constraints[position]

    def add(self, row: ExprCons) -> int:
        """Add a row and return its position."""
        flags = {"check": False, "separate": False, "propagate": False}
        self._constraints.append(self.model.addCons(row, modifiable=True, **flags))
        return len(self._constraints) - 1

    def multipliers(self, farkas: bool) -> np.ndarray:
        """The dual value of each row, or its multiplier in the proof that the LP is infeasible."""
        return _multipliers(address(self.model), self._addresses(), farkas)

    def _addresses(self) -> np.ndarray:
        if new := self._constraints[len(self._pointers) :]:
            self._pointers = np.append(self._pointers, [constraint.ptr() for constraint in new])
        return self._pointers

    @guarded({})
    def consinitlp(self, constraints: Any) -> dict[str, bool]:
        if not _restore(address(self.model), self._addresses()):
            raise BranchlabError("SCIP refused to take a priced row back into the LP")
        return {}

    def conscheck(self, *context: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.FEASIBLE}

    consenfolp = consenfops = conscheck

    def conslock(self, *context: Any) -> None:
        """The rows are linear constraints, whose own handler deals with locks."""
