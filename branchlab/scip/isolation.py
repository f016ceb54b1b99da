"""Running a look-ahead on a copy of the process, so that the solve cannot notice it."""

import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from numba.core.compiler_lock import global_compiler_lock
from threadpoolctl import ThreadpoolController

from branchlab.errors import Crash
from branchlab.scip.sub_solvers import sub_solvers

T = TypeVar("T")

_PAUSE_SOFT = 1


def undisturbed(look_ahead: Callable[[], T]) -> T:
    """The result of `look_ahead`, with all of its side effects on SCIP and its plugins undone.

    Even SCIP's "idempotent" strong branching changes the LP solver's state and with it the tree;
    probing also leaves priced columns behind; and no copy of a SCIP includes Python plugins. A
    forked process has them all. Where there is no `fork`, the effects remain.
    """
    if not hasattr(os, "fork"):
        return look_ahead()
    still_threaded = _end_openmp_threads()
    reader, writer = os.pipe()
    # A lock that another thread held at this moment would stay locked in the copy for ever.
    with (
        global_compiler_lock,
        sub_solvers.lock,
        warnings.catch_warnings(action="ignore", category=DeprecationWarning),
    ):
        child = os.fork()
    if child == 0:
        os.close(reader)  # or a long answer would wait for ever on a parent that was killed
        _answer(look_ahead, writer, still_threaded)
    os.close(writer)
    try:
        with os.fdopen(reader, "rb") as stream:
            answer = stream.read()
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if not answer:
        raise Crash("the expert's look-ahead crashed")
    result, error = pickle.loads(answer)
    if error is not None:
        raise error
    return result


@lru_cache(maxsize=1)
def _gnu_openmp(modules: int) -> list[Any]:
    """The loaded copies of libgomp. The search is slow, and repeated only after an import."""
    return ThreadpoolController().select(prefix="libgomp").lib_controllers


def _end_openmp_threads() -> list[Any]:
    """A forked libgomp waits for ever on threads that only its parent has.

    So they are ended here, and each process starts its own when it needs them. Returns the
    libraries that are too old for that.
    """
    left = []
    for library in _gnu_openmp(len(sys.modules)):
        pause = getattr(library.dynlib, "omp_pause_resource_all", None)
        if pause is None or pause(_PAUSE_SOFT) != 0:
            left.append(library)
    return left


def _answer(look_ahead: Callable[[], T], writer: int, still_threaded: list[Any]) -> None:
    try:
        try:
            signal.set_wakeup_fd(-1)  # or the parent would hear one Ctrl-C twice
            for library in still_threaded:
                library.set_num_threads(1)
            if still_threaded and "torch" in sys.modules:  # its MKL keeps a count of its own
                sys.modules["torch"].set_num_threads(1)
            answer = pickle.dumps((look_ahead(), None))
        except BaseException as error:  # noqa: BLE001  (the parent raises it again)
            answer = pickle.dumps((None, error))
        with os.fdopen(writer, "wb") as stream:
            stream.write(answer)
    finally:
        os._exit(0)
