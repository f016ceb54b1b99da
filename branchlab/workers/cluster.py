"""Worker processes under the workers of a Dask cluster.

A Dask worker only supervises: each of its threads hands the work to a process of ours. So a
segfault costs one attempt and no Dask worker, and no solve starves the worker's heartbeat.
"""

import warnings
from collections import Counter
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from uuid import uuid4

from branchlab import __version__
from branchlab.errors import BranchlabError, InputError
from branchlab.workers.processes import Crew
from branchlab.workers.tasks import Order, Reply

try:
    import distributed
except ImportError:
    raise InputError("--scheduler needs Dask: pip install 'branchlab[cluster]'") from None

_CONNECT_SECONDS = 10
_BACKLOG = 32
"""Orders beyond the cluster's threads: an adaptive cluster grows only if it sees work waiting."""
_LOST_WORKER = "its Dask worker was lost"

_crew = Crew()
"""On a Dask worker, its processes. They stay for the next command and end with the worker."""


def _carry_out(order: Order, version: str, topic: str, token: str) -> Reply:
    worker = distributed.get_worker()
    if version != __version__:
        raise BranchlabError(f"{worker.address} has branchlab {__version__}, and we have {version}")
    worker.log_event(topic, token)
    task = worker.state.tasks[worker.get_current_task()]
    return _crew.carry_out(order, lambda: task.state == "cancelled")


class Cluster:
    """A connection to a scheduler. Orders and replies carry all data; no file is shared."""

    def __init__(self, address: str, jobs: int | None) -> None:
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._address, self._most = address, jobs
        self._executor = self._client.get_executor(pure=False)
        self.jobs = jobs or self._threads()
        self._empty = False
        self._tell_if_empty(self._threads())
        # Dask silently restarts the tasks of a lost worker. To count those, each start is logged.
        self._topic = f"branchlab-{uuid4().hex}"
        self._tokens: dict[Future[Reply], str] = {}
        self._starts: Counter[str] = Counter()
        self._client.subscribe_topic(self._topic, lambda event: self._starts.update([event[1]]))

    def _threads(self) -> int:
        if self._client.status != "running":
            raise self._gone()
        try:
            return sum(self._client.nthreads().values())
        except OSError:
            raise self._gone() from None

    def _tell_if_empty(self, threads: int) -> None:
        """Waiting is right while jobs are queued, but expired ones may never be replaced."""
        was_empty, self._empty = self._empty, not threads
        if self._empty and not was_empty:
            warnings.warn(
                f"waiting for workers to join {self._address}, which has none; if none will come, "
                "stop this command: finished work is kept",
                stacklevel=2,
            )

    def _gone(self) -> BranchlabError:
        return BranchlabError(f"lost the Dask scheduler at {self._address}; finished work is kept")

    def window(self) -> int:
        threads = self._threads()
        self._tell_if_empty(threads)
        self.jobs = self._most or max(self.jobs, threads)
        return self._most or 2 * threads + _BACKLOG

    def submit(self, order: Order) -> Future[Reply]:
        token = uuid4().hex
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # the instance has to travel
            future = self._executor.submit(_carry_out, order, __version__, self._topic, token)
        self._tokens[future] = token
        return future

    def reply(self, future: Future[Reply]) -> Reply:
        restarts = max(self._starts.pop(self._tokens.pop(future), 0) - 1, 0)
        try:
            reply = future.result()
        except distributed.KilledWorker:
            reply = Reply(None, (_LOST_WORKER,))
        except CancelledError:
            raise self._gone() from None
        return replace(reply, lost=(_LOST_WORKER,) * restarts + reply.lost)

    def close(self) -> None:
        """The scheduler cancels the tasks of a client that has left."""
        self._client.close()
