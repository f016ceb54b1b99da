"""A Pyomo model in SCIP."""

import math
from typing import Any

import pyomo.environ as pyo
import pyscipopt
from pyomo.core import expr
from pyomo.core.base.block import BlockData
from pyomo.repn import generate_standard_repn
from pyscipopt import Expr, Variable

from branchlab.core.solver import Outcome, Solution
from branchlab.errors import InputError
from branchlab.modelling.translation import Translation, finite, linear, require_within

_UNDERSTOOD = {
    *(pyo.Block, pyo.Var, pyo.Objective, pyo.Constraint, pyo.SOSConstraint, pyo.Expression),
    *(pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
    *(pyo.BooleanVar, pyo.ExternalFunction),
}
"""Any other active component may be part of the problem, and must not be skipped."""
_INERT = {"Port", "ContinuousSet"}
_FUNCTIONS = {
    "abs": abs,
    **{name: getattr(pyscipopt, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    "log10": lambda x: pyscipopt.log(x) / math.log(10),
}


class PyomoModel(Translation):
    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData):
            raise InputError("a pyomo.kernel block cannot be solved; use a ConcreteModel")
        if not model.is_constructed():
            raise InputError("this Pyomo model is abstract; pass what `create_instance` returns")
        super().__init__(model, model.name)

    def _active(self, kind: type) -> list[Any]:
        return list(self.source.component_data_objects(kind, active=True))

    def translate(self) -> None:
        for kind in sorted(self.source.collect_ctypes(active=True) - _UNDERSTOOD, key=str):
            if kind.__name__ not in _INERT and (found := self._active(kind)):
                raise InputError(
                    f"{found[0].name}: SCIP has no {kind.__name__}; first apply the Pyomo "
                    "transformation that turns it into constraints, such as gdp.bigm"
                )
        if len(goals := self._active(pyo.Objective)) > 1:
            raise InputError(f"{goals[0].name} and {goals[1].name} are both active objectives")
        self._goal = goals[0] if goals else None
        self._twins: dict[int, tuple[Any, Variable]] = {}
        self._rows: list[tuple[Any, float]] = []
        for part in (*goals, *self._active(pyo.Constraint), *self._active(pyo.SOSConstraint)):
            try:
                self._add(part)
            except InputError:
                raise
            except (ValueError, ArithmeticError) as error:  # such as a parameter without a value
                raise InputError(f"{part.name}: {error}") from None

    def _add(self, part: Any) -> None:
        name = part.name
        if part.ctype is pyo.SOSConstraint:
            self.add_sos(name, part.level, [(self._twin(v), w) for v, w in part.get_items()])
        elif part.ctype is pyo.Objective:
            terms, constant = self._split(part.expr, name)
            self.set_objective(terms + constant, not part.is_minimizing())
        else:
            terms, constant = self._split(part.body, name)
            self.add_row(name, part.lb, terms + constant, part.ub)
            self._rows.append((part, constant))

    def _twin(self, variable: Any) -> Variable:
        """As in Pyomo's own solvers, a variable that nothing uses is not part of the problem."""
        if id(variable) not in self._twins:
            if not (variable.is_continuous() or variable.is_integer()):
                raise InputError(f"{variable.name}: its domain is no range of reals or integers")
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            twin = self.add_variable(variable.name, lower, upper, variable.is_integer())
            self._twins[id(variable)] = variable, twin
        return self._twins[id(variable)][1]

    def _split(self, expression: Any, where: str) -> tuple[Any, float]:
        """The terms with variables, and the constant."""
        parts = generate_standard_repn(expression, quadratic=True)
        products = (self._twin(x) * self._twin(y) for x, y in parts.quadratic_vars)
        terms = linear(
            zip(map(self._twin, parts.linear_vars), parts.linear_coefs, strict=True), where
        )
        terms += linear(zip(products, parts.quadratic_coefs, strict=True), where)
        if parts.nonlinear_expr is not None:
            terms = terms + self._nonlinear(parts.nonlinear_expr, where)
        return terms, finite(parts.constant, where)

    def _nonlinear(self, node: Any, where: str) -> Any:
        if expr.is_fixed(node):
            return finite(pyo.value(node), where)
        if node.is_variable_type():
            return self._twin(node)
        if node.is_named_expression_type():
            return self._nonlinear(node.expr, where)
        operands = (self._nonlinear(operand, where) for operand in node.args)
        if isinstance(node, expr.SumExpression):
            return sum(operands, Expr())
        if isinstance(node, expr.ProductExpression):
            return next(operands) * next(operands)
        if isinstance(node, expr.DivisionExpression):
            return next(operands) / next(operands)
        if isinstance(node, expr.NegationExpression):
            return -next(operands)
        if isinstance(node, expr.PowExpression):
            base, power = operands
            if isinstance(power, float):
                return base**power
            if isinstance(base, float) and base > 0:
                return pyscipopt.exp(math.log(base) * power)
        if isinstance(node, expr.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
            return _FUNCTIONS[node.getname()](next(operands))
        raise InputError(f"{where}: SCIP cannot take the expression {str(node)[:80]}")

    def put_back(self, outcome: Outcome, value: dict[int, float]) -> tuple[float, Solution]:
        for variable, twin in self._twins.values():
            variable.set_value(value[twin.ptr()], skip_validation=True)
        for row, constant in self._rows:
            activity = pyo.value(row.body)
            require_within(row.lb, activity, row.ub, constant, f"the constraint {row.name}")
        values = {v.name: v.value for v, _ in self._twins.values() if v.value}
        return 0.0 if self._goal is None else float(pyo.value(self._goal)), {"values": values}
