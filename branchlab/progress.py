"""Telling a person who waits for a solve what it is doing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from branchlab.core.solver import Solver
from branchlab.jit.cache import KernelCache

_FIRST, _LONGEST = 3.0, 60.0
"""The least and the most seconds between two lines. In between, it is a quarter of the time."""


def someone_is_watching() -> bool:
    """Whether messages go to a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


class _CompileNotice(event.Listener):
    """Numba raises this event only when it compiles, and not when it loads from the cache."""

    said = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.said and isinstance(compilation.data["dispatcher"]._cache, KernelCache):
            self.said = True
            say("compiling kernels for this first solve, which can take a minute; they are kept")

    def on_end(self, compilation: event.Event) -> None:
        pass


@contextmanager
def noticing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _CompileNotice()):
        yield


def progress_line(seconds: float, objective: float | None, bound: float | None) -> str:
    best, proved = ("-" if value is None else f"{value:.10g}" for value in (objective, bound))
    line = f"{seconds:5.0f} s  best {best}  bound {proved}"
    if objective is None or bound is None:
        return line
    return f"{line}  gap {abs(objective - bound) / (max(abs(objective), abs(bound)) or 1):.2%}"


@contextmanager
def showing_progress(solver: Solver) -> Iterator[None]:
    """A thread does it, since a formulation may spend long in a kernel or in one LP."""
    ended, start = threading.Event(), time.perf_counter()

    def show() -> None:
        seconds = 0.0
        while not ended.wait(min(max(seconds / 4, _FIRST), _LONGEST)):
            seconds = time.perf_counter() - start
            _, objective, bound = (solver.work.trace[-1:] or [(0.0, None, None)])[0]
            say(progress_line(seconds, objective, bound))

    thread = threading.Thread(target=show, name="branchlab-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
