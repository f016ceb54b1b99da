"""Supervised worker processes, on this machine or under a Dask worker.

These are plain subprocesses. The pools that build on `multiprocessing` cannot start under a Dask
worker, which is a daemon process, and their workers outlive a `kill -9` of the parent.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from multiprocessing.connection import Pipe
from queue import Empty, SimpleQueue
from time import monotonic

import psutil

from branchlab.workers.child import LOST
from branchlab.workers.tasks import Order, Reply

_ATTEMPTS = 2
_POLL_SECONDS = 0.1
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SERVE = (
    "import sys; descriptor, *sys.path[:] = sys.argv[1:]; "
    "from branchlab.workers.child import serve; serve(int(descriptor))"
)
# The guard's input ends when we die, however that happens. It then kills its process group: the
# worker and all that it has forked. A thread in the worker could not, as C code may hold the GIL.
_GUARD = 'read _; rm -rf "$0"; kill -9 0'

Abandoned = Callable[[], bool]
"""Whether nobody waits for the result any more."""


class _Lost(Exception):
    """An attempt that cost its process."""


class _Hung(_Lost):
    """Not worth a second attempt, since the first took more than twice the time limit."""


class _Process:
    """A worker, with a guard and a temporary folder of its own."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="branchlab-")
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, self._scratch], stdin=subprocess.PIPE, process_group=0
        )
        self._connection, theirs = Pipe()
        with theirs:
            self._worker = psutil.Popen(
                [sys.executable, "-c", _SERVE, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                env={**os.environ, **_ONE_THREAD, "TMPDIR": self._scratch},
                pass_fds=[theirs.fileno()],
                process_group=self._guard.pid,
            )

    @property
    def alive(self) -> bool:
        return self._worker.poll() is None

    def answer(self, order: Order, abandoned: Abandoned) -> bytes:
        start = monotonic()
        try:
            self._connection.send_bytes(order.work)
            while not self._connection.poll(_POLL_SECONDS):
                if abandoned():
                    raise CancelledError
                self._check(order, monotonic() - start)
            message = self._connection.recv_bytes()
        except (EOFError, OSError, psutil.NoSuchProcess):
            raise _Lost(self._cause_of_death()) from None
        if message.startswith(LOST):
            raise _Lost(message[1:].decode())
        return message[1:]

    def _check(self, order: Order, seconds: float) -> None:
        if not self.alive:  # a forked expert may hold the connection open
            raise _Lost(self._cause_of_death())
        if seconds > order.seconds:
            raise _Hung(f"hung: no result after {order.seconds:g} s")
        if self._worker.memory_info().rss > order.memory_bytes:
            raise _Lost(f"over the memory limit of {order.memory_bytes / 2**30:g} GiB")

    def _cause_of_death(self) -> str:
        try:
            status = int(self._worker.wait(timeout=5))
        except psutil.TimeoutExpired:
            return "the worker closed its connection"
        if status >= 0:
            return f"the worker exited with status {status}"
        return f"the worker died of signal {-status} ({signal.strsignal(-status)})"

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies
            os.killpg(self._guard.pid, signal.SIGKILL)
        self._worker.wait()
        self._guard.communicate()
        self._connection.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


class Crew:
    """Processes that any number of threads borrow. They are started on demand and reused."""

    def __init__(self) -> None:
        self._idle: SimpleQueue[_Process] = SimpleQueue()

    def carry_out(self, order: Order, abandoned: Abandoned) -> Reply:
        """Wait for the order's result. A second attempt gets a fresh process."""
        lost: list[str] = []
        for attempt in range(_ATTEMPTS):
            process = _Process() if attempt else self._borrow()
            try:
                answer = process.answer(order, abandoned)
            except _Lost as loss:
                process.kill()
                lost.append(str(loss))
                if isinstance(loss, _Hung):
                    break
            except BaseException:
                process.kill()
                raise
            else:
                self._idle.put(process)
                return Reply(answer, tuple(lost))
        return Reply(None, tuple(lost))

    def _borrow(self) -> _Process:
        with suppress(Empty):
            while not (process := self._idle.get_nowait()).alive:
                process.kill()
            return process
        return _Process()

    def dismiss(self) -> None:
        while not self._idle.empty():
            self._idle.get().kill()
