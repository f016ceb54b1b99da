"""A `cvxpy.Problem` in SCIP, by way of CVXPY's conic form: `b - A x` lies in a product of cones."""

import warnings
from typing import Any

import cvxpy
import numpy as np
import pyscipopt
from cvxpy import settings
from scipy import sparse

from branchlab.core.solver import Outcome, Solution
from branchlab.errors import InputError
from branchlab.modelling.own_model import distinct
from branchlab.modelling.translation import Translation, finite, linear, require_within

_REFUSALS = (cvxpy.error.DCPError, cvxpy.error.SolverError, cvxpy.error.ParameterError, ValueError)
_WITHOUT_SOLUTION = {"infeasible": settings.INFEASIBLE, "unbounded": settings.UNBOUNDED}


class CvxpyModel(Translation):
    def __init__(self, problem: cvxpy.Problem) -> None:
        super().__init__(problem, "cvxpy")

    def translate(self) -> None:
        problem = self.source
        if not problem.variables():
            raise InputError("this CVXPY problem has no variables")
        try:
            data, self._chain, self._inverse = problem.get_problem_data(cvxpy.SCIP)
        except _REFUSALS as error:
            raise InputError(f"CVXPY cannot state this problem for SCIP: {error}") from None
        self._x = [self._column(data, j) for j in range(len(data[settings.C]))]
        self._add_cones(sparse.csr_array(data[settings.A]), data[settings.B], data["dims"])
        costs = linear(zip(self._x, data[settings.C], strict=True), "the objective")
        objective = costs + finite(self._inverse[-1][settings.OFFSET], "the objective")
        maximise = isinstance(problem.objective, cvxpy.Maximize)
        self.set_objective(-objective if maximise else objective, maximise)
        self._costs = data[settings.C]

    def _column(self, data: dict[str, Any], j: int) -> pyscipopt.Variable:
        lowest, highest = data.get("lower_bounds"), data.get("upper_bounds")
        lower = -np.inf if lowest is None else lowest[j]
        upper = np.inf if highest is None else highest[j]
        if boolean := j in data[settings.BOOL_IDX]:
            lower, upper = max(lower, 0), min(upper, 1)
        return self.add_variable(f"x{j}", lower, upper, boolean or j in data[settings.INT_IDX])

    def _add_cones(self, matrix: sparse.csr_array, sides: np.ndarray, cones: Any) -> None:
        def row(i: int) -> pyscipopt.Expr:
            span = slice(matrix.indptr[i], matrix.indptr[i + 1])
            columns = (self._x[j] for j in matrix.indices[span])
            return linear(zip(columns, matrix.data[span], strict=True), "a constraint")

        first = cones.zero + cones.nonneg
        for i in range(first):
            self.add_row(f"row {i}", sides[i] if i < cones.zero else None, row(i), sides[i])
        for size in cones.soc:
            entries = []
            for i in range(first, first + size):
                entries.append(self.add_variable(f"s{i}", 0 if i == first else None, None, False))
                self.add_row(f"row {i}", sides[i], row(i) + entries[-1], sides[i])
            # With the root, SCIP's tolerance applies to the norm and not to its square.
            norm = pyscipopt.sqrt(pyscipopt.quicksum(entry * entry for entry in entries[1:]))
            self.model.addCons(norm <= entries[0])
            first += size

    def _unpack(self, status: str, **found: Any) -> None:
        raw = {settings.SOLVE_TIME: self.model.getSolvingTime(), settings.NUM_ITERS: None}
        with warnings.catch_warnings(action="ignore"):  # it advises trying another solver
            self.source.unpack_results(
                {"status": status, **raw, **found}, self._chain, self._inverse
            )

    def put_back(self, outcome: Outcome, value: dict[int, float]) -> tuple[float, Solution]:
        problem, point = self.source, np.array([value[x.ptr()] for x in self._x])
        status = settings.OPTIMAL if outcome.status == "optimal" else settings.USER_LIMIT
        self._unpack(status, primal=point, value=float(self._costs @ point))
        for constraint in problem.constraints:
            parts = (*constraint.args, *constraint.constants(), *constraint.parameters())
            scale = max(np.abs(_dense(part.value)).max(initial=0.0) for part in parts)
            violation = float(np.max(constraint.violation(), initial=0.0))
            require_within(
                None, violation, 0.0, scale, f"the constraint with the id {constraint.id}"
            )
        variables = problem.variables()
        named = zip(distinct([variable.name() for variable in variables]), variables, strict=True)
        values = {name: _dense(variable.value).tolist() for name, variable in named}
        return float(problem.objective.value), {"values": values}

    def put_back_none(self, outcome: Outcome) -> None:
        if outcome.status in _WITHOUT_SOLUTION:
            self._unpack(_WITHOUT_SOLUTION[outcome.status])
        else:  # CVXPY has no status for a limit without a solution
            for variable in self.source.variables():
                variable.value = None


def _dense(value: Any) -> np.ndarray:
    return value.toarray() if sparse.issparse(value) else np.asarray(value)
