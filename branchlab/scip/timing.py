"""Making SCIP's time limit count CPU time."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pyscipopt import Model

from branchlab.jit import process_seconds
from branchlab.scip.api import INFINITY, PTR, REAL, RETCODE, STRING, direct
from branchlab.scip.library import address

_get_real = direct("SCIPgetRealParam", RETCODE, PTR, STRING, PTR)
_set_real = direct("SCIPsetRealParam", RETCODE, PTR, STRING, REAL)
_LIMIT = b"limits/time"
_PERIOD = 0.05


def extend_limit(model: Model, seconds: float) -> None:
    scip, limit = address(model), ctypes.c_double()
    _get_real(scip, _LIMIT, ctypes.addressof(limit))
    if limit.value < INFINITY:
        _set_real(scip, _LIMIT, max(limit.value + seconds, 0.0))


@contextmanager
def limit_in_cpu_time(model: Model) -> Iterator[None]:
    """Give the time that this process spends waiting for a core back to the solve of `model`.

    SCIP's own CPU clock would do, but it makes a system call at each reading, which slows a
    solve with cheap nodes, and it does not see forked processes.
    """
    ended = threading.Event()

    def refund() -> None:
        waited = time.perf_counter() - process_seconds()
        while not ended.wait(_PERIOD):
            before, waited = waited, time.perf_counter() - process_seconds()
            extend_limit(model, waited - before)

    watcher = threading.Thread(target=refund, name="branchlab-clock", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
