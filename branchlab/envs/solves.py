"""The solve of one SCIP model that stops to ask a question.

A paused solve is invisible to the garbage collector. Nothing here, and no hook, may therefore
refer to the `Model` that users hold: its death is what ends the solve.
"""

import atexit
import ctypes
import threading
from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakSet

import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr

from branchlab.core.solver import LOG_LEVEL, Outcome, Solver, Tree
from branchlab.envs.coroutine import Coroutine
from branchlab.envs.twins import EpisodeModel, Twin
from branchlab.errors import BranchlabError, InputError
from branchlab.problems.milp.family import plain_tree
from branchlab.scip import lifetime, statistics
from branchlab.scip.callbacks import guarded, suspended
from branchlab.scip.copying import copy_original, own_plugins
from branchlab.scip.models import Parameters, set_parameters
from branchlab.scip.packing import Packed

Ask = Callable[[object], Any]
"""Pauses the solve with a question, and returns the answer."""

Hook = Callable[[Tree, Solver, Ask], object]
"""Prepares each tree of a solve, just before it is solved."""

INFINITY = 1e20

_waiting_for_main_thread: list["Solve"] = []
_open: WeakSet["Solve"] = WeakSet()
_open_lock = threading.RLock()


@atexit.register
def _leave() -> None:
    """Keep the interpreter from freeing models, which crashes or waits on a daemon thread's solve.

    Only what is paused in the main thread is sure to be in no other's hands, and is unwound.
    """
    with _open_lock:
        solves = list(_open)
    for solve in solves:
        if solve.in_main_thread:
            solve.abandon()
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(solve))


class MarkovError(BranchlabError):
    """There is no decision to make: the episode has not begun, or is over."""


class Solve:
    """The solve of one SCIP model.

    Attributes
    ----------
    question
        What the paused solve is waiting for, or `None`.
    tree
        The tree that is, or was last, being solved.
    shows_log
        Whether SCIP's log has been asked for, as by a `display/verblevel` above 0.
    outcome
        How the solve ended, or `None`.
    """

    def __init__(self, model: pyscipopt.Model | None) -> None:
        self.question: Any = None
        self.outcome: Outcome | None = None
        self.tree: Tree | None = None
        self.begun = False
        self.shows_log = False
        self._model = model
        self._shared: set[int] = set()
        self._coroutine: Coroutine | None = None
        self._listeners: list[Callable[[float, float], None]] = []
        with _open_lock:
            _open.add(self)
        self._tidy_up()

    @staticmethod
    def _tidy_up() -> None:
        for _ in range(len(_waiting_for_main_thread)):
            try:
                _waiting_for_main_thread.pop(0).close()
            except IndexError:  # another thread was faster
                break
        lifetime.sweep()

    @property
    def model(self) -> pyscipopt.Model:
        """The SCIP model of the current tree."""
        if self._model is None:
            raise BranchlabError("this model has been freed")
        return self._model

    def share(self) -> pyscipopt.Model:
        """`model` for a user, who may keep it for longer than this solve lives."""
        self._shared.add(id(self.model))
        return self.model

    def copy(self) -> "Solve | None":
        """An unsolved twin, or `None` if it would lack plugins of the user's."""
        if self._has_own_plugins():
            return None
        if id(self.model) in self._shared or isinstance(self.model, Twin):
            twin = Solve(Twin(self.model))
        else:  # nobody holds its variables
            twin = Solve(EpisodeModel())
            copy_original(self.model, twin.model)
        twin.show_log(self.shows_log)
        return twin

    def recipe(self) -> "Callable[[], Solve] | None":
        """What makes such a twin in another process, or `None` likewise."""
        if self._has_own_plugins():
            return None
        if not all(
            row.isChecked() and not row.isModifiable() for row in self.model.getConss(False)
        ):
            return None  # no file can say so, and without that it is another problem
        return partial(_unpacked, Packed.of(self.model))

    def _has_own_plugins(self) -> bool:
        return any(not name.startswith("branchlab") for _, name in own_plugins(self.model))

    def show_log(self, shown: bool) -> None:
        self.shows_log = shown
        self.model.hideOutput(not shown)

    def set_parameters(self, parameters: Parameters) -> None:
        set_parameters(self.model, parameters)
        if LOG_LEVEL in parameters:
            self.show_log(self.model.getParam(LOG_LEVEL) > 0)

    def start(self, hook: Hook | None = None, kind: str | None = None) -> Any:
        """Solve up to the first question, and return it; `None` if the solve ends without.

        Decisions of `kind` that a formulation raises between its trees are questions too.
        """
        fresh = not self.begun and self.model.getStage() == SCIP_STAGE.PROBLEM
        if self.question is not None or (hook is not None and not fresh):
            raise MarkovError("this model is being solved, or has been; take a fresh one")
        self.begun = True
        self._prepare(hook)
        return self._advance(None)

    def _prepare(self, hook: Hook | None) -> None:
        def body() -> None:
            self.tree, solver = plain_tree(self.model), Solver()
            if hook is not None:
                hook(self.tree, solver, self._ask)
            self.outcome = solver.subproblem(self.tree)

        self._coroutine = Coroutine(body)

    def answer(self, answer: object) -> Any:
        """Solve on up to the next question, and return it; `None` at the end."""
        if self.question is None:
            raise MarkovError("the solve is not waiting for a decision")
        return self._advance(answer)

    def _advance(self, answer: object) -> Any:
        coroutine = self._coroutine
        assert coroutine is not None
        if coroutine.reachable:
            self.question = None
        self.question = coroutine.resume(answer)
        if coroutine.abandoned:
            self.question = None
            raise MarkovError("the episode has been closed")
        return self.question

    def _ask(self, question: object) -> Any:
        assert self._coroutine is not None
        with suspended(self.model):
            return self._coroutine.pause(question)

    @property
    def in_main_thread(self) -> bool:
        return self._coroutine is not None and self._coroutine.in_main_thread

    def abandon(self) -> bool:
        """Interrupt the solve where it is. False if this thread cannot."""
        if self._coroutine is not None:
            if not self._coroutine.reachable:
                return False
            in_other_hands = self.begun and self.question is None and not self._coroutine.finished
            if in_other_hands and self._model is not None:
                self._model.interruptSolve()
            self.question = None
            self._coroutine.abandon()
        return True

    def close(self) -> None:
        self._listeners.clear()  # SCIP still reports bounds while it frees a model
        if not self.abandon():
            _waiting_for_main_thread.append(self)
        elif self._model is not None:
            self._release(self._model)
            self._model = self._coroutine = self.tree = None

    def _release(self, model: pyscipopt.Model) -> None:
        if id(model) in self._shared:
            self._shared.remove(id(model))
            lifetime.let_go(model)
        else:
            model.free()

    @property
    def is_solved(self) -> bool:
        return bool(self.model.getStage() == SCIP_STAGE.SOLVED)

    @property
    def is_one_tree(self) -> bool:
        return True

    @property
    def sense(self) -> float:
        """1 for minimisation and -1 for maximisation."""
        return 1.0 if self.model.getObjectiveSense() == "minimize" else -1.0

    def bounds(self) -> tuple[float, float]:
        """The primal and the dual bound; `INFINITY` with a sign where there is none."""
        model = self.model
        if SCIP_STAGE.TRANSFORMED <= model.getStage() <= SCIP_STAGE.SOLVED:
            return model.getPrimalbound(), model.getDualbound()
        return model.getObjlimit(), -self.sense * INFINITY

    def work(self) -> tuple[int, int]:
        """The nodes and the LP iterations so far."""
        nodes = self.model.getNTotalNodes()
        return nodes, self.model.getNLPIterations() if nodes else 0

    def fair_nodes(self) -> int:
        return statistics.fair_nodes(self.model)

    def watch(self, listener: Callable[[float, float], None]) -> None:
        """Have `listener` told the `bounds` whenever they move."""
        if self.is_one_tree and not self._listeners:
            if self.model.getStage() != SCIP_STAGE.PROBLEM:
                raise InputError("bounds can be followed only from before the solve")
            handler = _BoundEvents(self._tell_bounds)
            self.model.includeEventhdlr(handler, "branchlab-bounds", "bounds over time")
        self._listeners.append(listener)

    def _tell_bounds(self) -> None:
        for listener in self._listeners:
            listener(*self.bounds())


def _unpacked(packed: Packed) -> Solve:
    return Solve(packed.unpack(EpisodeModel()))


class _BoundEvents(Eventhdlr):
    def __init__(self, tell: Callable[[], None]) -> None:
        self.tell = tell

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.GAPUPDATED, self)

    @guarded()
    def eventexec(self, event: Any) -> None:
        # While SCIP clears its tree, the bound of the nodes left over proves nothing.
        if self.model.getStage() <= SCIP_STAGE.SOLVING:
            self.tell()
