"""The problem as the user stated it, in any stage of a solve: its arrays, and its solutions.

Presolving and restarts renumber SCIP's working copy. These positions hold for the whole solve.
"""

import ctypes
from typing import NamedTuple

import numpy as np
from pyscipopt import Model
from scipy import sparse

from branchlab.jit import kernel
from branchlab.scip import api, variables
from branchlab.scip.api import BOOL, INT, OKAY, PTR, REAL, RETCODE, STRING, declare, direct
from branchlab.scip.library import address
from branchlab.scip.matrix import left_side, linear_terms, right_side

_variables = declare("SCIPgetOrigVars", PTR, PTR)
_variable_count = declare("SCIPgetNOrigVars", INT, PTR)
_constraints = declare("SCIPgetOrigConss", PTR, PTR)
_constraint_count = declare("SCIPgetNOrigConss", INT, PTR)
_is_checked = declare("SCIPconsIsChecked", BOOL, PTR)
_lower = declare("SCIPvarGetLbOriginal", REAL, PTR)
_upper = declare("SCIPvarGetUbOriginal", REAL, PTR)
_as_original = declare("SCIPvarGetOrigvarSum", RETCODE, PTR, PTR, PTR)
_is_local = declare("SCIProwIsLocal", BOOL, PTR)
_origin = declare("SCIProwGetOriginSepa", PTR, PTR)
_solutions = direct("SCIPgetSols", PTR, PTR)
_solution_count = direct("SCIPgetNSols", INT, PTR)
_values = direct("SCIPgetSolVals", RETCODE, PTR, PTR, INT, PTR, PTR)
_find_heuristic = direct("SCIPfindHeur", PTR, PTR, STRING)
_create = direct("SCIPcreateOrigSol", RETCODE, PTR, PTR, PTR)
_fill = direct("SCIPsetSolVals", RETCODE, PTR, PTR, INT, PTR, PTR)
_check = direct("SCIPcheckSolOrig", RETCODE, PTR, PTR, PTR, BOOL, BOOL)
_add = direct("SCIPaddSolFree", RETCODE, PTR, PTR, PTR)
_free = direct("SCIPfreeSol", RETCODE, PTR, PTR)


class Sparse(NamedTuple):
    """Line `i` has the entries `start[i]:start[i + 1]` of `across` and `weight`."""

    start: np.ndarray
    across: np.ndarray
    weight: np.ndarray


class Linear(NamedTuple):
    """Minimise `costs @ x` with `left <= A x <= right`. A missing bound or side is infinite.

    Attributes
    ----------
    rows, columns
        `A`, both ways.
    """

    costs: np.ndarray
    integer: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    left: np.ndarray
    right: np.ndarray
    rows: Sparse
    columns: Sparse

    @property
    def matrix(self) -> sparse.csr_array:
        start, index, weight = self.rows
        return sparse.csr_array((weight, index, start), (len(self.left), len(self.costs)))

    def with_rows(self, matrix: sparse.csr_array, left: np.ndarray, right: np.ndarray) -> "Linear":
        sides = np.append(self.left, left), np.append(self.right, right)
        whole = sparse.vstack([self.matrix, matrix], "csr")
        return linear(self.costs, self.integer, (self.lower, self.upper), whole, sides)

    def restricted(self, lower: np.ndarray, upper: np.ndarray) -> "Linear":
        """On the variables that these bounds leave free, with the rows that can still fail."""
        free, matrix = lower < upper, self.matrix
        fixed, part = matrix @ np.where(free, 0, lower), matrix[:, np.flatnonzero(free)]
        positive, negative = (part.multiply(sign).tocsr() for sign in (part > 0, part < 0))
        least = fixed + positive @ lower[free] + negative @ upper[free]
        most = fixed + positive @ upper[free] + negative @ lower[free]
        rows = np.flatnonzero(~((least >= self.left - 1e-7) & (most <= self.right + 1e-7)))
        bounds, sides = (
            (lower[free], upper[free]),
            ((self.left - fixed)[rows], (self.right - fixed)[rows]),
        )
        return linear(self.costs[free], self.integer[free], bounds, part[rows], sides)


def linear(
    costs: np.ndarray,
    integer: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    matrix: sparse.csr_array,
    sides: tuple[np.ndarray, np.ndarray],
) -> Linear:
    """Infinite values may be given as SCIP's."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    lower, upper, left, right = (
        np.where(np.abs(v) >= api.INFINITY, np.copysign(np.inf, v), v) for v in (*bounds, *sides)
    )
    rows, columns = (
        Sparse(m.indptr.astype(np.int32), m.indices.astype(np.int32), m.data.astype(float))
        for m in (matrix, matrix.tocsc())
    )
    return Linear(costs, integer, lower, upper, left, right, rows, columns)


@kernel
def _columns(scip: int) -> tuple[np.ndarray, ...]:
    own = api.pointers(_variables(scip), _variable_count(scip)).copy()
    costs, integer = np.empty(len(own)), np.empty(len(own), np.bool_)
    lower, upper = np.empty(len(own)), np.empty(len(own))
    for j, variable in enumerate(own):
        costs[j] = variables.cost(variable)
        integer[j] = variables.kind(variable) <= variables.INTEGER
        lower[j], upper[j] = _lower(variable), _upper(variable)
    return own, costs, integer, lower, upper


@kernel
def _stated_rows(scip: int) -> tuple[np.ndarray, ...]:
    """Starts, columns, weights, both sides, and the constraints that are not linear."""
    start, index, others = [0], [0][:0], [0][:0]
    weight, left, right = [0.0][:0], [0.0][:0], [0.0][:0]
    is_linear = np.zeros(1, np.uint32)
    for constraint in api.pointers(_constraints(scip), _constraint_count(scip)):
        low = left_side(scip, constraint, is_linear.ctypes.data)
        if not is_linear[0]:
            others.append(constraint)
        elif _is_checked(constraint):
            terms, weights, constant = linear_terms(scip, constraint, False)
            for k in range(len(terms)):
                index.append(api.SCIPvarGetProbindex(terms[k]))
                weight.append(weights[k])
            start.append(len(index))
            left.append(low - constant)
            right.append(right_side(scip, constraint, is_linear.ctypes.data) - constant)
    entries = np.array(start), np.array(index), np.array(weight)
    return (*entries, np.array(left), np.array(right), np.array(others))


@kernel
def _added_rows(scip: int, after: int) -> tuple[np.ndarray, ...]:
    """The LP's global rows from constraints, with a number above `after`, and those numbers."""
    start, index, numbers = [0], [0][:0], [0][:0]
    weight, left, right = [0.0][:0], [0.0][:0], [0.0][:0]
    variable, factor, constant = np.zeros(1, np.intp), np.zeros(1), np.zeros(1)
    for row in api.pointers(api.SCIPgetLPRows(scip), api.SCIPgetNLPRows(scip)):
        if api.SCIProwGetIndex(row) <= after or _is_local(row) or _origin(row):
            continue
        size, constant[0], stated = api.SCIProwGetNNonz(row), api.SCIProwGetConstant(row), True
        weights = api.reals(api.SCIProwGetVals(row), size)
        for k, column in enumerate(api.pointers(api.SCIProwGetCols(row), size)):
            variable[0], factor[0] = api.SCIPcolGetVar(column), weights[k]
            _as_original(variable.ctypes.data, factor.ctypes.data, constant.ctypes.data)
            stated = stated and variable[0] != 0  # presolving may have made it
            if stated:
                index.append(api.SCIPvarGetProbindex(variable[0]))
                weight.append(factor[0])
        while not stated and len(index) > start[-1]:
            index.pop()
            weight.pop()
        if stated:
            start.append(len(index))
            numbers.append(api.SCIProwGetIndex(row))
            left.append(api.SCIProwGetLhs(row) - constant[0])
            right.append(api.SCIProwGetRhs(row) - constant[0])
    entries = np.array(start), np.array(index), np.array(weight)
    return (*entries, np.array(left), np.array(right), np.array(numbers))


class Original:
    """The stated problem of a model that is being solved. A maximum is turned into a minimum.

    Solutions are credited to the plugin `heuristic`.

    Attributes
    ----------
    variables
        SCIP's own, in the order of the problem's columns.
    problem
        Without constraints that are not linear, and without those that plugins add.
    linear
        Whether all stated constraints are linear.
    """

    def __init__(self, model: Model, heuristic: str = "") -> None:
        self._scip = scip = address(model)
        self._heuristic = _find_heuristic(scip, heuristic.encode())
        self.variables, costs, integer, *bounds = _columns(scip)
        start, index, weight, left, right, others = _stated_rows(scip)
        matrix = sparse.csr_array((weight, index, start), (len(left), len(costs)))
        costs = -costs if model.getObjectiveSense() == "maximize" else costs
        self.problem = linear(costs, integer, (bounds[0], bounds[1]), matrix, (left, right))
        self.linear, self._last_row = not len(others), -1

    def names(self, positions: np.ndarray) -> list[str]:
        return [variables.name(variable) for variable in self.variables[positions].tolist()]

    def take_in_added_rows(self) -> bool:
        """Extend `problem` by the rows that the LP has gained, and say whether there are any."""
        start, index, weight, left, right, numbers = _added_rows(self._scip, self._last_row)
        if not len(numbers):
            return False
        self._last_row = int(numbers.max())
        added = sparse.csr_array((weight, index, start), (len(left), len(self.variables)))
        self.problem = self.problem.with_rows(added, left, right)
        return True

    def solutions(self, most: int) -> list[np.ndarray]:
        """The best that SCIP has, best first."""
        count = min(_solution_count(self._scip), most)
        found = (ctypes.c_ssize_t * count).from_address(_solutions(self._scip)) if count else ()
        return [self._read(solution) for solution in found]

    def lp_values(self) -> np.ndarray:
        """The solution of the current node's LP."""
        return self._read(0)

    def _read(self, solution: int) -> np.ndarray:
        values = np.empty(len(self.variables))
        _values(self._scip, solution, len(values), self.variables.ctypes.data, values.ctypes.data)
        return values

    def accepts(self, values: np.ndarray, keep: bool) -> bool:
        """Whether all of SCIP's constraint handlers do. With `keep`, SCIP then takes it."""
        scip, solution, answer = self._scip, ctypes.c_ssize_t(), ctypes.c_uint()
        place, nonzero = ctypes.addressof(solution), np.flatnonzero(values)
        own, given = self.variables[nonzero], values[nonzero]
        if _create(scip, place, self._heuristic) != OKAY:
            return False
        _fill(scip, solution.value, len(own), own.ctypes.data, given.ctypes.data)
        code = _check(scip, solution.value, ctypes.addressof(answer), False, False)
        feasible = code == OKAY and bool(answer.value)
        if feasible and keep:
            _add(scip, place, ctypes.addressof(answer))
        else:
            _free(scip, place)
        return feasible
