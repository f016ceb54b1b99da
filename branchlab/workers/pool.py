"""A pool of single-process executors: killing one disturbs no other."""

import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic
from typing import Any, Generic, Self, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE_SECONDS = 300.0


@dataclass(frozen=True)
class Task(Generic[T]):
    """Work for a worker. It counts as hung when it runs far beyond `time_limit` seconds."""

    work: Callable[[], T]
    time_limit: float | None = None


@dataclass(frozen=True)
class Failure:
    """A task whose worker died or hung."""

    cause: str


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Workers:
    """Worker processes, which are started on demand and reused."""

    def __init__(self, jobs: int | None = None, *, progress: bool = True) -> None:
        self.jobs = jobs or cpu_count(only_physical_cores=True)
        self.progress = progress
        self._idle: list[ProcessPoolExecutor] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._idle:
            self._idle.pop().shutdown(kill_workers=True)

    def run(self, tasks: Sequence[Task[T]], title: str) -> Iterator[tuple[int, T | Failure]]:
        """Each task's position and result, as they finish. A task's exception is raised here."""
        columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
        shown = self.progress and bool(tasks)
        with Progress(*columns, console=Console(stderr=True), disable=not shown) as bar:
            item = bar.add_task(title, total=len(tasks))
            for finished in self._run(tasks):
                bar.advance(item)
                yield finished

    def _run(self, tasks: Sequence[Task[T]]) -> Iterator[tuple[int, T | Failure]]:
        waiting = deque(enumerate(tasks))
        running: dict[Future[Any], tuple[int, ProcessPoolExecutor, float]] = {}
        try:
            while waiting or running:
                while waiting and len(running) < self.jobs:
                    position, task = waiting.popleft()
                    executor = (
                        self._idle.pop()
                        if self._idle
                        else ProcessPoolExecutor(1, initializer=_ignore_ctrl_c, env=_ONE_THREAD)
                    )
                    deadline = monotonic() + 2 * (task.time_limit or 1e9) + _GRACE_SECONDS
                    running[executor.submit(task.work)] = (position, executor, deadline)
                wait(running, timeout=1, return_when=FIRST_COMPLETED)
                for future, (position, executor, deadline) in list(running.items()):
                    if future.done() and not isinstance(future.exception(), BrokenProcessPool):
                        del running[future]
                        self._idle.append(executor)
                        yield position, future.result()
                    elif future.done() or monotonic() > deadline:
                        del running[future]
                        cause = "the worker died" if future.done() else "the worker hung"
                        executor.shutdown(kill_workers=True)
                        yield position, Failure(cause)
        finally:
            for _, executor, _ in running.values():
                executor.shutdown(kill_workers=True)


@contextmanager
def using(workers: Workers | int | None) -> Iterator[Workers]:
    """The given workers, or for the duration that many local ones (`None`: one for each core)."""
    if isinstance(workers, Workers):
        yield workers
    else:
        with Workers(workers) as own:
            yield own
