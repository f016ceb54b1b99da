"""The PySCIPOpt models that episodes solve, and that users then look at."""

import copy
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_STAGE
from pyscipopt.scip import Constraint, Expr, ExprCons, GenExpr, Solution, Term, VarExpr, Variable

from branchlab.scip.copying import copy_original

_GIVE_SOLUTIONS = ("getBestSol", "getSols", "createSol", "createOrigSol", "createPartialSol")
_CONSTANT = (int, float, str, type(None))


class EpisodeModel(pyscipopt.Model):
    """A silent model. Rewards look at it in an episode's last state too, when it has no tree."""

    def __init__(self, name: str = "model") -> None:
        super().__init__(name)
        self.hideOutput()

    def getOpenNodes(self) -> tuple[list[Any], list[Any], list[Any]]:
        """None are open outside the search, where SCIP 10 would refuse to say."""
        return super().getOpenNodes() if self.getStage() == SCIP_STAGE.SOLVING else ([], [], [])


class Twin(EpisodeModel):
    """A model whose methods put its own variables and constraints for those of its originals.

    PySCIPOpt passes any variable to SCIP unchecked, and SCIP crashes on one of another model.
    """

    def __init__(self, source: pyscipopt.Model) -> None:
        # By `id`, since `==` makes a constraint of variables. Holding each keeps its `id` unique.
        self._own: dict[int, tuple[Any, Any]] = {}
        super().__init__()
        self._own = {id(theirs): (theirs, ours) for theirs, ours in copy_original(source, self)}
        if isinstance(source, Twin):
            self._own |= {key: (old, self._ours(new)) for key, (old, new) in source._own.items()}

    def _ours(self, given: Any) -> Any:
        if isinstance(given, _CONSTANT):
            return given
        if isinstance(given, Variable | Constraint):
            return self._own.get(id(given), (given, given))[1]
        if isinstance(given, _Solution):
            return given.solution
        if isinstance(given, Expr):
            terms = given.terms.items()
            return Expr({Term(*map(self._ours, term.vartuple)): value for term, value in terms})
        if isinstance(given, ExprCons):
            return ExprCons(self._ours(given.expr), given._lhs, given._rhs)
        if isinstance(given, VarExpr):
            return VarExpr(self._ours(given.children[0]))
        if isinstance(given, GenExpr) and given.children:
            expression = copy.copy(given)
            expression.children = self._ours(given.children)
            return expression
        if isinstance(given, np.ndarray) and given.dtype == object:
            matrix = given.copy()
            for index, entry in np.ndenumerate(given):
                matrix[index] = self._ours(entry)
            return matrix
        return type(given)(map(self._ours, given)) if type(given) in (list, tuple) else given

    def readSolFile(self, filename: str) -> Any:
        """PySCIPOpt's own calls `createSol`, and can take nothing but a plain solution from it."""
        self.createSol = functools.partial(pyscipopt.Model.createSol, self)
        try:
            return _Solution(super().readSolFile(filename), self)
        finally:
            del self.createSol


class _Solution:
    """Stands in for a solution: PySCIPOpt makes none of a subclass."""

    def __init__(self, solution: Solution, model: Twin) -> None:
        self.solution, self._model = solution, model

    def __getitem__(self, expression: Any) -> Any:
        return self.solution[self._model._ours(expression)]

    def __setitem__(self, variable: Variable, value: float) -> None:
        self.solution[self._model._ours(variable)] = value

    def __getattr__(self, name: str) -> Any:
        return getattr(self.solution, name)

    def __repr__(self) -> str:
        return repr(self.solution)


def _translating(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    gives_solutions = name in _GIVE_SOLUTIONS

    @functools.wraps(method)
    def translate(model: Twin, *arguments: Any, **keywords: Any) -> Any:
        keywords = keywords and {key: model._ours(value) for key, value in keywords.items()}
        result = method(model, *map(model._ours, arguments), **keywords)
        if not gives_solutions or result is None:
            return result
        if isinstance(result, list):
            return [_Solution(solution, model) for solution in result]
        return _Solution(result, model)

    return translate


for _name, _method in vars(pyscipopt.Model).items():
    _is_method = callable(_method) and not isinstance(_method, staticmethod)
    if _is_method and not _name.startswith("_") and _name not in vars(Twin):
        setattr(Twin, _name, _translating(_name, getattr(EpisodeModel, _name)))
