"""Worker processes on this machine."""

from concurrent.futures import Future, ThreadPoolExecutor
from threading import Event

from joblib import cpu_count

from branchlab.workers.processes import Crew
from branchlab.workers.tasks import Order, Reply


class Local:
    """One thread watches each busy process."""

    def __init__(self, jobs: int | None) -> None:
        self.jobs: int = jobs or cpu_count(only_physical_cores=True)
        self._threads = ThreadPoolExecutor(self.jobs, "branchlab-supervisor")
        self._crew = Crew()
        self._abandoned = Event()

    def window(self) -> int:
        return 2 * self.jobs  # no process waits while we store a result

    def submit(self, order: Order) -> Future[Reply]:
        return self._threads.submit(self._crew.carry_out, order, self._abandoned.is_set)

    def reply(self, future: Future[Reply]) -> Reply:
        return future.result()

    def close(self) -> None:
        self._abandoned.set()
        self._threads.shutdown(cancel_futures=True)
        self._crew.dismiss()
