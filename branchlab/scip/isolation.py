"""Running a look-ahead on a copy of the process, so that the solve cannot notice it."""

import os
import pickle
import signal
import warnings
from collections.abc import Callable
from typing import TypeVar

from numba.core.compiler_lock import global_compiler_lock

from branchlab.errors import Crash

T = TypeVar("T")


def undisturbed(look_ahead: Callable[[], T]) -> T:
    """The result of `look_ahead`, with all of its side effects on SCIP and its plugins undone.

    Even SCIP's "idempotent" strong branching changes the LP solver's state and with it the tree;
    probing also leaves priced columns behind; and no copy of a SCIP includes Python plugins. A
    forked process has them all. Where there is no `fork`, the effects remain.
    """
    if not hasattr(os, "fork"):
        return look_ahead()
    reader, writer = os.pipe()
    # A lock that another thread held at this moment would stay locked in the copy for ever.
    with (
        global_compiler_lock,
        warnings.catch_warnings(action="ignore", category=DeprecationWarning),
    ):
        child = os.fork()
    if child == 0:
        os.close(reader)  # or a long answer would wait for ever on a parent that was killed
        _answer(look_ahead, writer)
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


def _answer(look_ahead: Callable[[], T], writer: int) -> None:
    try:
        try:
            answer = pickle.dumps((look_ahead(), None))
        except BaseException as error:  # noqa: BLE001  (the parent raises it again)
            answer = pickle.dumps((None, error))
        with os.fdopen(writer, "wb") as stream:
            stream.write(answer)
    finally:
        os._exit(0)
