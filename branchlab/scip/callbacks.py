"""Solving so that exceptions in callbacks, and Ctrl-C, reach the caller as themselves.

PySCIPOpt cannot pass an exception through SCIP, and SCIP's own Ctrl-C handler ends a solve as
if nothing had happened. Here both are noted, the solve is interrupted, and `optimize` raises.
"""

import functools
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Any, TypeVar, cast

from pyscipopt import SCIP_STAGE, Model

from branchlab.interrupts import raises_interrupt
from branchlab.scip.api import BOOL, INT, PTR, RETCODE, direct
from branchlab.scip.library import address
from branchlab.scip.sub_solvers import sub_solvers

F = TypeVar("F", bound=Callable[..., Any])

_interrupt_solve = direct("SCIPinterruptSolve", RETCODE, PTR)
_stage = direct("SCIPgetStage", INT, PTR)
_interrupt_lp = direct("SCIPinterruptLP", RETCODE, PTR, BOOL)

_AGAIN = 0.05
"""Seconds between interrupts. SCIP forgets one when a limit changes, and starts new sub-SCIPs."""

_failures: dict[int, BaseException] = {}
_guard_code: set[CodeType] = set()


def guarded(fallback: Any = None) -> Callable[[F], F]:
    """Make a method of a PySCIPOpt plugin safe to raise in, as a policy or an episode may.

    Parameters
    ----------
    fallback
        What SCIP gets if the method raises. The solve then stops, and its caller gets the error.

    Returns
    -------
    callable
        The decorator for the method.
    """

    def decorate(method: F) -> F:
        def guard(plugin: Any, *arguments: Any) -> Any:
            if id(plugin.model) in _failures:
                _fail(plugin.model, _failures[id(plugin.model)])
                return fallback
            try:
                return method(plugin, *arguments)
            except BaseException as error:  # noqa: BLE001  (`optimize` raises it again)
                _fail(plugin.model, error)
                return fallback

        _guard_code.add(guard.__code__)
        return cast(F, functools.wraps(method)(guard))

    return decorate


def _fail(model: Model, error: BaseException) -> None:
    _failures.setdefault(id(model), error)
    _interrupt_solve(address(model))


def raise_failure(model: Model) -> None:
    """Raise what a guarded callback of `model` has raised, if anything."""
    if (error := _failures.pop(id(model), None)) is not None:
        raise error


def optimize(model: Model) -> None:
    """Solve `model` without holding the GIL."""
    model.setParam("misc/catchctrlc", False)
    try:
        with sub_solvers.following(address(model)), _keyboard.watching(model):
            _solve(model)
    finally:
        raise_failure(model)


def _solve(model: Model) -> None:
    model.optimizeNogil()


@contextmanager
def winding_down(stop: Callable[[], bool]) -> Iterator[None]:
    """Have the first Ctrl-C call `stop` and interrupt SCIP. It raises only if `stop` is false."""
    with _keyboard.listening() as ours:
        if ours:
            _keyboard.stop = stop
        try:
            yield
        finally:
            if ours:
                _keyboard.stop, _keyboard.stopping = None, False


@contextmanager
def suspended(model: Model) -> Iterator[None]:
    """Marks a callback that hands control back to the user, whose Ctrl-C is then their own."""
    with _keyboard.lock:
        watched = _keyboard.running.pop(id(model), None)
    try:
        yield
    finally:
        if watched is not None:
            _keyboard.running[id(model)] = watched


class _Keyboard:
    """Turns Ctrl-C into an interrupt of the solves that run in the main thread.

    Python runs signal handlers only between bytecodes, so a thread that waits on the signal
    wake-up socket stops SCIP even in the middle of a long LP.
    """

    def __init__(self) -> None:
        self.running: dict[int, Model] = {}
        self.lock = sub_solvers.lock
        self.stop: Callable[[], bool] | None = None
        self.stopping = False
        self._open = self._unhandled = 0
        self._wakeup: socket.socket | None = None
        self._owns_wakeup = False
        self._replaced: Any = signal.default_int_handler

    @contextmanager
    def listening(self) -> Iterator[bool]:
        """Yields whether Ctrl-C is ours to handle."""
        ours = self._open > 0 or raises_interrupt(signal.getsignal(signal.SIGINT))
        if not ours or threading.current_thread() is not threading.main_thread():
            yield False
            return
        if self._open == 0:
            self._install()
        self._open += 1
        try:
            yield True
        finally:
            self._open -= 1
            if self._open == 0:
                self._uninstall()

    @contextmanager
    def watching(self, model: Model) -> Iterator[None]:
        with self.listening() as ours:
            if ours:
                if model.getStage() == SCIP_STAGE.PROBLEM:
                    sub_solvers.prepare(address(model))
                with self.lock:
                    self.running[id(model)] = model
            try:
                yield
            finally:
                with self.lock:
                    self.running.pop(id(model), None)

    def _install(self) -> None:
        if self._wakeup is None:
            receiver, self._wakeup = socket.socketpair()
            self._wakeup.setblocking(False)
            threading.Thread(target=self._listen, args=(receiver,), daemon=True).start()
        previous = signal.set_wakeup_fd(self._wakeup.fileno())
        self._owns_wakeup = previous == -1
        if not self._owns_wakeup:  # an event loop needs it more
            signal.set_wakeup_fd(previous)
        self._replaced = signal.signal(signal.SIGINT, self._handle)

    def _uninstall(self) -> None:
        if signal.getsignal(signal.SIGINT) == self._handle:
            signal.signal(signal.SIGINT, self._replaced)
        if self._owns_wakeup:
            signal.set_wakeup_fd(-1)

    def _listen(self, receiver: socket.socket) -> None:
        while signals := receiver.recv(64):
            with self.lock:
                self._unhandled += signals.count(signal.SIGINT)
            while signal.SIGINT in signals and self._interrupt():
                time.sleep(_AGAIN)

    def _interrupt(self) -> bool:
        """Interrupt the solves that a Ctrl-C is meant for, and say whether more may come."""
        with self.lock:
            # A Ctrl-C that the handler has dealt with must not stop a solve begun since.
            all_of_them = self._unhandled > 0 or self.stopping
            doomed = [m for key, m in list(self.running.items()) if all_of_them or key in _failures]
            for root in map(address, doomed):
                for scip in (root, *sub_solvers.of(root)):
                    if _stage(scip) != SCIP_STAGE.INITSOLVE:  # in which SCIP refuses, aloud
                        _interrupt_solve(scip)
                        _interrupt_lp(scip, True)
            return bool(doomed) or self.stopping

    def _handle(self, number: int, frame: FrameType | None) -> None:
        """Raise at once, unless the exception would land in SCIP without passing a guard."""
        with self.lock:
            self._unhandled -= self._owns_wakeup
            stop, self.stop = self.stop, None
            if stop is not None and stop():
                self.stopping = True
                for model in list(self.running.values()):
                    _interrupt_solve(address(model))
                return
            while frame is not None and frame.f_code is not _solve.__code__:
                frame = frame.f_back
                if frame is not None and frame.f_code in _guard_code:
                    raise KeyboardInterrupt
            if frame is None:
                raise KeyboardInterrupt
            for model in list(self.running.values()):
                _fail(model, KeyboardInterrupt())


_keyboard = _Keyboard()
