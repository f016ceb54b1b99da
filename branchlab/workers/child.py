"""What runs inside a worker process: one piece of work after the other."""

import pickle
import signal
import traceback
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import cloudpickle

from branchlab.errors import BranchlabError, Crash

LOST, ANSWERED = b"L", b"A"
"""The first byte of a message, which goes on with a cause or with a pickled answer."""


def serve(descriptor: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # no solve may end early and pass as finished
    with suppress(OSError):  # when Linux runs out of memory, let it kill us and not the command
        Path("/proc/self/oom_score_adj").write_text("1000")
    _show_each_warning_once()
    with Connection(descriptor) as connection, suppress(EOFError, ConnectionError):
        while True:
            connection.send_bytes(_message(connection.recv_bytes()))


def _show_each_warning_once() -> None:
    """Python forgets what it has shown whenever a filter changes, which is at every solve."""
    show, shown = warnings.showwarning, set[str]()

    def show_once(message: Warning | str, *place: Any, **stream: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            show(message, *place, **stream)

    warnings.showwarning = show_once


def _message(work: bytes) -> bytes:
    try:
        return ANSWERED + cloudpickle.dumps((pickle.loads(work)(), None))
    except MemoryError:
        return LOST + b"out of memory"
    except Exception as error:  # noqa: BLE001  (the command raises it again)
        # PySCIPOpt turns SCIP's return codes, such as an LP error, into plain exceptions.
        if isinstance(error, Crash) or str(error).startswith("SCIP: "):
            return LOST + str(error).encode()
        return ANSWERED + cloudpickle.dumps((None, _portable(error)))


def _portable(error: Exception) -> Exception:
    """The exception with its traceback as a note, or as text if it does not survive pickling."""
    text = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(cloudpickle.dumps(error))
    except Exception:  # noqa: BLE001  (pickling runs the user's code)
        return BranchlabError(f"a worker raised:\n{text}")
    if not isinstance(copy, BranchlabError):
        copy.add_note(f"In the worker:\n{text}")
    return copy
