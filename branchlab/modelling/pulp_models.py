"""A `pulp.LpProblem` in SCIP."""

from typing import Any

import pulp
from pyscipopt import Expr

from branchlab.core.solver import Outcome, Solution
from branchlab.modelling.own_model import distinct
from branchlab.modelling.translation import Translation, finite, linear, require_within

_WITHOUT_SOLUTION = {"infeasible": pulp.LpStatusInfeasible, "unbounded": pulp.LpStatusUnbounded}


def _sides(row: Any) -> tuple[float | None, float | None]:
    """Those of the row's terms, without its constant."""
    return (
        None if row.sense == pulp.LpConstraintLE else -row.constant,
        None if row.sense == pulp.LpConstraintGE else -row.constant,
    )


class PulpModel(Translation):
    def __init__(self, problem: pulp.LpProblem) -> None:
        super().__init__(problem, problem.name)

    def translate(self) -> None:
        problem = self.source
        sets = [(1, s) for s in problem.sos1.values()] + [(2, s) for s in problem.sos2.values()]
        # PuLP's variables overload `==`, so they are told apart by identity.
        self._own = {id(v): v for v in (*problem.variables(), *(v for _, s in sets for v in s))}
        self._twins = {
            key: self.add_variable(v.name, v.lowBound, v.upBound, v.cat == pulp.LpInteger)
            for key, v in self._own.items()
        }
        listed = problem.constraints
        rows = listed() if callable(listed) else listed.values()
        self._rows = [(f"the constraint {row.name or n}", row) for n, row in enumerate(rows, 1)]
        for name, row in self._rows:
            lower, upper = _sides(row)
            self.add_row(name, lower, self._terms(row, name), upper)
        for level, members in sets:
            self.add_sos("sos", level, ((self._twins[id(v)], w) for v, w in members.items()))
        self._goal = pulp.LpAffineExpression(problem.objective)
        constant = finite(self._goal.constant, "the objective")
        objective = self._terms(self._goal, "the objective") + constant
        self.set_objective(objective, problem.sense == pulp.LpMaximize)

    def _terms(self, expression: Any, where: str) -> Expr:
        return linear(((self._twins[id(v)], weight) for v, weight in expression.items()), where)

    def put_back(self, outcome: Outcome, value: dict[int, float]) -> tuple[float, Solution]:
        for key, variable in self._own.items():
            variable.varValue = value[self._twins[key].ptr()]
        for name, row in self._rows:
            lower, upper = _sides(row)
            require_within(lower, row.value() - row.constant, upper, 0.0, name)
        proved = outcome.status == "optimal"
        quality = pulp.LpSolutionOptimal if proved else pulp.LpSolutionIntegerFeasible
        self.source.assignStatus(
            pulp.LpStatusOptimal if proved else pulp.LpStatusNotSolved, quality
        )
        own = list(self._own.values())
        named = zip(distinct([variable.name for variable in own]), own, strict=True)
        return float(self._goal.value()), {
            "values": {n: v.varValue for n, v in named if v.varValue}
        }

    def put_back_none(self, outcome: Outcome) -> None:
        for variable in self._own.values():
            variable.varValue = None
        self.source.assignStatus(_WITHOUT_SOLUTION.get(outcome.status, pulp.LpStatusNotSolved))
