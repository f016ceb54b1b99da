"""The solve of a whole formulation that stops to ask a question. See `solves` for the rules."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import pyscipopt

from branchlab.core.decision import Choose, Decision
from branchlab.core.solver import Outcome, Solver, Tree
from branchlab.envs.coroutine import Coroutine
from branchlab.envs.solves import INFINITY, Hook, MarkovError, Solve
from branchlab.errors import InputError
from branchlab.scip.models import Parameters, ParameterValue

Build = Callable[[Solver], Tree | Outcome]

_PROVEN = ("optimal", "infeasible", "unbounded", "infeasible_or_unbounded")


class _Context(Solver):
    """What the formulation of a `FormulationSolve` sees."""

    def __init__(self, solve: "FormulationSolve") -> None:
        super().__init__([solve])
        self.solve = solve
        self.idle_seconds = 0.0

    @property
    def remaining(self) -> float:
        limit = float(self.solve.parameters.get("limits/time", INFINITY))
        return math.inf if limit >= INFINITY else max(limit + self.idle_seconds - self.seconds, 0.0)

    def progress(self, objective: float | None, bound: float | None) -> None:
        self.solve.note_progress(objective, bound)

    def free(self, model: pyscipopt.Model) -> None:
        self.solve.retire(self._models.pop(id(model)))


class FormulationSolve(Solve):
    """The solve of a formulation, which may have any number of trees.

    The formulation runs when its model is first needed, and waits at its first tree for `start`.

    Attributes
    ----------
    parameters
        The SCIP parameters that every tree gets; `limits/time` is for all of them together.
    """

    def __init__(self, build: Build, parameters: Parameters | None = None) -> None:
        super().__init__(None)
        self.parameters: dict[str, ParameterValue] = dict(parameters or {})
        self._build = build
        self._hook: Hook | None = None
        self._kind: str | None = None
        self._context: _Context | None = None
        self._is_one_tree = self._handed_out = self._is_retired = False
        self._first_parameters: dict[str, ParameterValue] = {}
        self._trees_before = 0
        self._progress: tuple[float | None, float | None] = (None, None)

    def _reach_first_tree(self) -> None:
        if self._context is None:
            self._context = _Context(self)
            self._coroutine = Coroutine(self._run)
            try:
                self._coroutine.resume()
            except BaseException:
                self.close()
                self._context = None
                raise

    @property
    def model(self) -> pyscipopt.Model:
        self._reach_first_tree()
        return super().model

    def _run(self) -> None:
        assert self._context is not None
        with self._context as solver:
            built = self._build(solver)
            if self._model is None and isinstance(built, Outcome):  # it needed no tree at all
                self._enter(solver.model())
            self._is_one_tree = isinstance(built, Tree) and not solver.work.trees
            if isinstance(built, Tree):  # as the last of several, it has to report its progress
                built = solver.optimize(built, whole=not self._is_one_tree)
            self.outcome = built
        self.note_progress(self.outcome.objective, self.outcome.bound)

    def attach(self, tree: Tree, solver: Solver) -> None:
        self._enter(tree.model)
        self.tree, self._trees_before = tree, solver.work.trees
        if self._hook is not None:
            self._hook(tree, solver, self._ask)

    def chooser(self, kind: str, solver: Solver) -> Choose:
        def choose(decision: Decision) -> Any:
            if self._model is None:  # before any tree: wait for `start` with an empty model
                self._enter(solver.model())
            return self._ask(decision) if kind == self._kind else None

        return choose

    def _enter(self, model: pyscipopt.Model) -> None:
        assert self._context is not None
        if self._model is not None and self._is_retired:
            self._release(self._model)
        self._model, self._is_retired = model, False
        if self.shows_log:
            model.hideOutput(False)
        super().set_parameters(self.parameters)
        if not self.begun:
            self._first_parameters = model.getParams()
            since = self._context.seconds
            self._ask("waiting for `start`")
            self._context.idle_seconds = self._context.seconds - since

    def retire(self, model: pyscipopt.Model) -> None:
        """The formulation is done with `model`. The latest tree stays for the user to look at."""
        if model is self._model:
            self._is_retired = True
        else:
            self._release(model)

    def note_progress(self, objective: float | None, bound: float | None) -> None:
        self._progress = (objective, bound)
        self._tell_bounds()

    def _all_parameters(self) -> dict[str, ParameterValue]:
        """`parameters`, and those that were changed directly in the first tree's model."""
        if self.begun or self._model is None:
            return self.parameters
        return self.parameters | dict(
            self._model.getParams().items() - self._first_parameters.items()
        )

    def share(self) -> pyscipopt.Model:
        self._handed_out |= not self.begun
        return super().share()

    def copy(self) -> Solve | None:
        if self._handed_out:  # building it again would lose what the user has changed
            return super().copy() if self._is_one_tree else None
        twin = FormulationSolve(self._build, self._all_parameters())
        twin.shows_log = self.shows_log
        return twin

    def recipe(self) -> Callable[[], Solve] | None:
        if self._handed_out:
            return super().recipe() if self._is_one_tree else None
        return partial(FormulationSolve, self._build, self._all_parameters())

    def set_parameters(self, parameters: Parameters) -> None:
        before = self.parameters
        self.parameters = before | dict(parameters)  # first, for the time limit of the building
        try:
            super().set_parameters(parameters)
        except InputError:
            self.parameters = before
            raise

    def start(self, hook: Hook | None = None, kind: str | None = None) -> Any:
        if self.begun:
            raise MarkovError("a formulation is solved only once; take a fresh model")
        self._reach_first_tree()
        self.parameters = self._all_parameters()
        self._kind = kind
        return super().start(hook)

    def _prepare(self, hook: Hook | None) -> None:
        self._hook = hook

    @property
    def is_solved(self) -> bool:
        return self.outcome is not None and self.outcome.status in _PROVEN

    @property
    def is_one_tree(self) -> bool:
        self._reach_first_tree()
        return self._is_one_tree

    def bounds(self) -> tuple[float, float]:
        if self.is_one_tree:
            return super().bounds()
        (objective, bound), none = self._progress, self.sense * INFINITY
        return none if objective is None else objective, -none if bound is None else bound

    def work(self) -> tuple[int, int]:
        nodes, iterations = super().work()
        assert self._context is not None
        earlier = self._context.work
        if earlier.trees > self._trees_before:  # the current tree has been counted
            nodes = iterations = 0
        return earlier.nodes + nodes, earlier.lp_iterations + iterations

    def fair_nodes(self) -> int:
        current = super().fair_nodes()
        assert self._context is not None
        earlier = self._context.work
        return earlier.fair_nodes + (0 if earlier.trees > self._trees_before else current)
