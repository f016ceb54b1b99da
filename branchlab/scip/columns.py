"""A master LP whose rows and priced columns are managed from kernels.

A column is a multiset of elements, such as the arcs of a path, and its coefficients are the sums
of its elements'. Columns are known by number, so SCIP may delete those that it does not need.
"""

import ctypes

import numpy as np
from pyscipopt import Model, Variable
from scipy import sparse

from branchlab.errors import BranchlabError
from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import BOOL, INT, PTR, REAL, RETCODE, STRING, VOID, declare, direct
from branchlab.scip.callbacks import raise_failure
from branchlab.scip.completion import is_stopped
from branchlab.scip.library import address
from branchlab.scip.variables import active, upper_bound

_CONTINUOUS = 3
_POSITIVE = 1e-9

_create_var = declare(
    "SCIPcreateVar", RETCODE, *[PTR] * 3, *[REAL] * 3, INT, BOOL, BOOL, *[PTR] * 5
)
_mark_deletable = declare("SCIPvarMarkDeletable", VOID, PTR)
_mark_lasting = declare("SCIPvarMarkNotDeletable", VOID, PTR)
_add_priced = declare("SCIPaddPricedVar", RETCODE, PTR, PTR, REAL)
_release_var = declare("SCIPreleaseVar", RETCODE, PTR, PTR)
_add_to_row = declare("SCIPaddVarToRow", RETCODE, PTR, PTR, PTR, REAL)
_var_data = declare("SCIPvarGetData", PTR, PTR)
_is_initial = declare("SCIPvarIsInitial", BOOL, PTR)
_change_upper = declare("SCIPchgVarUb", RETCODE, PTR, PTR, REAL)

_count_variables = direct("SCIPgetNVars", INT, PTR)
_count_lp_columns = direct("SCIPgetNLPCols", INT, PTR)
_create_row = direct("SCIPcreateEmptyRowUnspec", RETCODE, PTR, PTR, STRING, REAL, REAL, *[BOOL] * 3)
_add_row = direct("SCIPaddRow", RETCODE, PTR, PTR, BOOL, PTR)
_row_in_lp = direct("SCIProwIsInLP", BOOL, PTR)
_release_row = direct("SCIPreleaseRow", RETCODE, PTR, PTR)
_probe = direct("SCIPsolveProbingLPWithPricing", RETCODE, PTR, BOOL, BOOL, INT, PTR, PTR)


@kernel
def _set_entry(scip: int, row: int, variable: int, coefficient: float) -> bool:
    # A row outside the LP is not told when a column is deleted, and would point to freed memory.
    if api.SCIProwGetLPPos(row) < 0:
        _mark_lasting(variable)
    return _add_to_row(scip, row, variable, coefficient) == api.OKAY


@kernel
def _add_columns(
    scip: int,
    rows: np.ndarray,
    matrix: tuple[np.ndarray, np.ndarray, np.ndarray],
    costs: np.ndarray,
    elements: np.ndarray,
    starts: np.ndarray,
    number: int,
    transient: bool,
    sums: np.ndarray,
    variable: np.ndarray,
) -> bool:
    """Price the columns in, numbered from `number` on. `sums` is zero before and after."""
    first, row_of, coefficients = matrix
    no_name, okay = 0, True
    for column in range(len(costs)):
        sides = 0.0, api.INFINITY, costs[column]
        kind = _CONTINUOUS, False, transient, 0, 0, 0, 0, number + column
        if _create_var(scip, variable.ctypes.data, no_name, *sides, *kind) != api.OKAY:
            return False
        if transient:
            _mark_deletable(variable[0])
        okay &= _add_priced(scip, variable[0], 1.0) == api.OKAY
        for writing in range(2):
            for element in elements[starts[column] : starts[column + 1]]:
                for entry in range(first[element], first[element + 1]):
                    row = row_of[entry]
                    if not writing:
                        sums[row] += coefficients[entry]
                    elif sums[row] != 0:
                        okay &= _set_entry(scip, rows[row], variable[0], sums[row])
                        sums[row] = 0
        _release_var(scip, variable.ctypes.data)
    return okay


@kernel
def _fill_row(scip: int, row: int, variables: np.ndarray, coefficients: np.ndarray) -> None:
    for k in range(len(variables)):
        _set_entry(scip, row, variables[k], coefficients[k])


@kernel
def _duals(rows: np.ndarray, duals: np.ndarray) -> None:
    for k in range(len(rows)):
        duals[k] = api.SCIProwGetDualsol(rows[k])


@kernel
def _number(variable: int) -> int:
    """A column's number, kept in place of its data pointer; -1 for the model's own variables."""
    return -1 if _is_initial(variable) else _var_data(variable)


@kernel
def _list_columns(scip: int, free_only: bool, variables: np.ndarray, numbers: np.ndarray) -> int:
    count = 0
    for variable in active(scip):
        if _number(variable) >= 0 and not (free_only and upper_bound(variable) == 0):
            variables[count], numbers[count] = variable, _number(variable)
            count += 1
    return count


@kernel
def _solution(scip: int, numbers: np.ndarray, values: np.ndarray) -> None:
    columns = api.pointers(api.SCIPgetLPCols(scip), len(numbers))
    for k in range(len(columns)):
        numbers[k] = _number(api.SCIPcolGetVar(columns[k]))
        values[k] = api.SCIPcolGetPrimsol(columns[k])


@kernel
def _forbid(scip: int, variables: np.ndarray) -> None:
    for variable in variables:
        _change_upper(scip, variable, 0.0)


class PricedLp:
    """The rows and priced columns of a model that is being solved."""

    def __init__(self, model: Model) -> None:
        self.model, self._scip = model, address(model)
        self._rows = np.empty(0, np.intp)

    @property
    def stopped(self) -> bool:
        """Whether a limit or an interrupt is ending the solve."""
        return is_stopped(self.model)

    def new_rows(
        self,
        name: str,
        sides: np.ndarray,
        variables: np.ndarray,
        coefficients: sparse.csr_array,
        spare: Variable,
        *,
        equations: bool,
    ) -> range:
        """Rows `>= sides`, or `= sides`, which `spare` alone satisfies at a value of 1."""
        variables = np.append(variables, self.model.getTransformedVar(spare).ptr())
        entries = sparse.hstack([coefficients, sparse.csr_array(sides[:, None])], format="csr")
        rows, row = [], ctypes.c_ssize_t()
        for k, side in enumerate(sides.tolist()):
            limits = side, side if equations else api.INFINITY
            flags = False, True, not equations  # local, modifiable, removable
            _create_row(self._scip, ctypes.addressof(row), name.encode(), *limits, *flags)
            part = slice(entries.indptr[k], entries.indptr[k + 1])
            _fill_row(self._scip, row.value, variables[entries.indices[part]], entries.data[part])
            rows.append(row.value)
        self._rows = np.append(self._rows, np.array(rows, np.intp))
        return range(len(self._rows) - len(rows), len(self._rows))

    def offer_row(self, row: int, *, force: bool) -> bool:
        """Pass a row on to the LP, unless it is there already."""
        if _row_in_lp(int(self._rows[row])):
            return False
        infeasible = ctypes.c_uint()
        _add_row(self._scip, int(self._rows[row]), force, ctypes.addressof(infeasible))
        return True

    def release_rows(self) -> None:
        """To be called when the solve is freed."""
        for k in range(len(self._rows)):
            _release_row(self._scip, self._rows[k:].ctypes.data)
        self._rows = self._rows[:0]

    def add_columns(
        self,
        matrix: sparse.csc_array,
        costs: np.ndarray,
        elements: np.ndarray,
        starts: np.ndarray,
        number: int,
        *,
        transient: bool,
    ) -> None:
        """Add columns, numbered from `number` on. `matrix` has a column for each element.

        SCIP deletes `transient` columns that have aged out of the LP by the end of their node.
        """
        arrays = matrix.indptr, matrix.indices, matrix.data
        columns = costs, elements, starts, number, transient
        scratch = np.zeros(len(self._rows)), np.zeros(1, np.intp)
        if not _add_columns(self._scip, self._rows, arrays, *columns, *scratch):
            raise BranchlabError("SCIP refused a priced column")

    def duals(self) -> np.ndarray:
        """Zero for the rows that are not in the LP."""
        duals = np.empty(len(self._rows))
        _duals(self._rows, duals)
        return duals

    def columns(self, *, free_only: bool) -> tuple[np.ndarray, np.ndarray]:
        """The variables and numbers of all columns, or of those not fixed to 0 at this node."""
        variables, numbers = np.empty((2, _count_variables(self._scip)), np.intp)
        count = _list_columns(self._scip, free_only, variables, numbers)
        return variables[:count], numbers[:count]

    def solution(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and values of the columns that the LP solution uses."""
        count = _count_lp_columns(self._scip)
        numbers, values = np.empty(count, np.intp), np.empty(count)
        _solution(self._scip, numbers, values)
        used = (numbers >= 0) & (values > _POSITIVE)
        return numbers[used], values[used]

    def forbid(self, variables: np.ndarray) -> None:
        """Fix columns to 0 at the current node, which may be a probing node."""
        _forbid(self._scip, variables)

    def probe(self) -> bool:
        """Solve the probing LP with pricing; false if that failed or was interrupted."""
        error, cutoff = ctypes.c_uint(), ctypes.c_uint()
        code = _probe(self._scip, False, False, -1, *map(ctypes.addressof, (error, cutoff)))
        raise_failure(self.model)
        return code == api.OKAY and not error.value and not self.stopped
