"""The pool: hands out tasks, and notes what happens to them."""

import math
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol, Self

import cloudpickle

from branchlab.errors import InputError
from branchlab.workers.tasks import Failure, Incident, Order, Reply, T, Task

GRACE_SECONDS = 180.0


class _Backend(Protocol):
    jobs: int

    def window(self) -> int:
        """The number of orders to have under way. Each holds its instance in memory."""

    def submit(self, order: Order) -> Future[Reply]: ...

    def reply(self, future: Future[Reply]) -> Reply: ...

    def close(self) -> None:
        """Stop all work."""


class Workers:
    """Worker processes, which are started on demand and reused.

    A task that crashes or outgrows its memory is tried once more, in a fresh process.

    Parameters
    ----------
    jobs
        How many tasks run at once; by default one for each core, or for each thread of the cluster.
    scheduler
        The address of a Dask scheduler, to run there and not on this machine.
    memory_limit
        The resident memory, in GiB, at which a worker is killed.
    grace
        A task counts as hung after twice its time limit and this many seconds, which allow for
        starting, compiling, reading and checking.
    progress
        Whether to show a progress bar on standard error.
    """

    def __init__(
        self,
        jobs: int | None = None,
        *,
        scheduler: str | None = None,
        memory_limit: float | None = None,
        grace: float = GRACE_SECONDS,
        progress: bool = True,
    ) -> None:
        for name, value in (("jobs", jobs), ("the memory limit", memory_limit), ("grace", grace)):
            if value is not None and not value > 0:
                raise InputError(f"{name} must be more than 0, not {value}")
        self.scheduler, self.memory_limit, self.grace = scheduler, memory_limit, grace
        self.progress = progress
        self._jobs = jobs
        self._open: _Backend | None = None
        self._incidents: list[Incident] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop all work and end the processes. Further tasks start new ones."""
        backend, self._open = self._open, None
        if backend is not None:
            backend.close()

    @property
    def jobs(self) -> int:
        return self._backend().jobs

    def _backend(self) -> _Backend:
        # Imported late: Dask is optional, and each worker imports this package as it starts.
        if self._open is None and self.scheduler is not None:
            from branchlab.workers.cluster import Cluster

            self._open = Cluster(self.scheduler, self._jobs)
        elif self._open is None:
            from branchlab.workers.local import Local

            self._open = Local(self._jobs)
        return self._open

    def take_incidents(self) -> list[Incident]:
        """The attempts that were lost since the last call.

        Returns
        -------
        list of Incident
            In the order in which they were reported.
        """
        taken, self._incidents = self._incidents, []
        return taken

    def run(self, tasks: Sequence[Task[T]], title: str) -> Iterator[tuple[int, T | Failure]]:
        """Run tasks. An exception that one raises is raised here.

        Parameters
        ----------
        tasks
            The work, in the order in which it is started.
        title
            What the progress bar and the incidents call it.

        Yields
        ------
        (int, result or Failure)
            Each task's position and result, as they finish.
        """
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

        if not tasks:
            return
        columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), disable=not self.progress) as bar:
            item = bar.add_task(escape(title), total=len(tasks))
            for finished in self._results(enumerate(tasks), title, self._backend().window):
                bar.advance(item)
                yield finished

    def stream(
        self, tasks: Iterable[Task[T]], title: str, abandon: Callable[[], bool] = lambda: False
    ) -> Iterator[tuple[int, T | Failure]]:
        """Run tasks that are made up one by one, each when a worker is free for it.

        Parameters
        ----------
        tasks
            The next one is asked for after the results so far have been handed out.
        title
            For the record of incidents.
        abandon
            Asked about once a second. If it says so, the tasks under way are dropped.

        Yields
        ------
        position, result
            As in `run`.
        """
        backend, waiting = self._backend(), enumerate(tasks)
        yield from self._results(
            waiting, title, lambda: min(backend.window(), max(backend.jobs, 1)), abandon
        )

    def _results(
        self,
        waiting: Iterator[tuple[int, Task[T]]],
        title: str,
        window: Callable[[], int],
        abandon: Callable[[], bool] = lambda: False,
    ) -> Iterator[tuple[int, T | Failure]]:
        backend = self._backend()
        running: dict[Future[Reply], tuple[int, str]] = {}
        try:
            while not abandon():
                for position, task in islice(waiting, max(window() - len(running), 0)):
                    label = task.label or f"task {position}"
                    running[backend.submit(self._order(task))] = position, label
                if not running:
                    return
                # The timeout lets Ctrl-C through when the signal lands in another thread.
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    (position, label), reply = running.pop(future), backend.reply(future)
                    self._note(title, label, reply)
                    yield position, _result(reply)
        finally:
            if running:
                self.close()

    def _order(self, task: Task[T]) -> Order:
        try:
            work = cloudpickle.dumps(task.work)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"a policy or problem cannot be sent to a worker: {error}") from None
        seconds = math.inf if task.time_limit is None else 2 * task.time_limit + self.grace
        return Order(work, seconds, (self.memory_limit or math.inf) * 2**30)

    def _note(self, stage: str, label: str, reply: Reply) -> None:
        for attempt, cause in enumerate(reply.lost, start=1):
            retried = attempt < len(reply.lost) or reply.answer is not None
            self._incidents.append(Incident(stage, label, cause, retried))
            outcome = "tried again" if retried else "recorded as failed"
            warnings.warn(f"{stage}, {label}: {cause}; {outcome}", stacklevel=3)


def _result(reply: Reply) -> Any:
    if reply.answer is None:
        return Failure(reply.lost[-1])
    result, error = pickle.loads(reply.answer)
    if error is not None:
        raise error
    return result


@contextmanager
def using(workers: Workers | int | None) -> Iterator[Workers]:
    """The given workers, or for the duration that many local ones (`None`: one for each core)."""
    if isinstance(workers, Workers):
        yield workers
    else:
        with Workers(workers) as own:
            yield own
