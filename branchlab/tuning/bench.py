"""Making the solves of a tuning within its budget, noting each, and showing the progress."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from statistics import median
from typing import Any

from branchlab.core.solver import Clock
from branchlab.tuning.journal import Journal
from branchlab.tuning.trials import Order, Stage, Trial
from branchlab.workers import Failure, Task, Workers

_OVERRUN = 1.05
"""At this share of the budget, solves that are still running are abandoned."""
_REPORT_SECONDS = 4.0
_RECENT, _MOST_LOAD = 15, 4.0


class Bench:
    """The workers, the clock and the journal of one tuning. Moments are shares of the budget.

    Attributes
    ----------
    span
        The seconds of the budget that the moments divide.
    load
        The wall time that a solve occupies a worker for, over its seconds on the clock. It is the
        median of recent solves, since the first ones also start a worker and compile.
    """

    def __init__(
        self, workers: Workers, journal: Journal, budget: float, clock: Clock, started: float
    ) -> None:
        self.workers, self.journal, self.budget, self.clock = workers, journal, budget, clock
        self._zero = started - journal.elapsed
        self._loads = deque([1.0, 1.0], maxlen=_RECENT)
        # A finished tuning that is given more goes through its steps again in the added time.
        spent, self._start = journal.steps.get("closed", (0.0, 0.0))
        self._closed = budget <= spent
        self.span = budget - self._start - min(_REPORT_SECONDS, budget / 4)
        self._show: Any = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._zero

    @property
    def load(self) -> float:
        return min(max(median(self._loads), 1.0), _MOST_LOAD)

    @property
    def jobs(self) -> int:
        return max(self.workers.jobs, 1)

    @property
    def core_seconds(self) -> float:
        """The whole budget of all workers."""
        return self.budget * self.jobs

    def seconds_until(self, moment: float) -> float:
        """How long a solve that starts now may take, on its clock, to end by then."""
        if self._closed:
            return 0.0
        return (self._start + moment * self.span - self.elapsed) / self.load

    def trials(self, *stages: Stage) -> list[Trial]:
        return [trial for trial in self.journal.trials if trial.stage in stages]

    def finish(self, step: str, outcome: Any) -> None:
        self.journal.add(self.elapsed, step=step, outcome=outcome)

    def close(self) -> None:
        """Note that the budget has been spent."""
        if not self._closed:
            self.finish("closed", (self.budget, self.elapsed))

    def run(self, orders: Iterator[Order]) -> None:
        """Carry out orders. Each is asked for when a worker is free, so it can use all so far."""
        under_way: dict[int, tuple[Order, float]] = {}

        def tasks() -> Iterator[Task[Trial]]:
            for position, order in enumerate(orders):
                under_way[position] = order, time.monotonic()
                label = f"{order.case.name} by {order.method}"
                yield Task(partial(order.carry_out, self.clock), order.time_limit, label)

        def too_late() -> bool:
            return self.elapsed > self._start + _OVERRUN * self.span

        for position, result in self.workers.stream(tasks(), "tune", too_late):
            order, since = under_way.pop(position)
            trial = order.failed(result.cause) if isinstance(result, Failure) else result
            self._loads.append((time.monotonic() - since) / max(trial.run.seconds, 1e-3))
            run = trial.run.model_copy(update={"clock": self.clock, "jobs": self.jobs})
            trial = trial.model_copy(update={"run": run, "sitting": self.journal.sitting})
            self.journal.add(self.elapsed, trial=trial)
            self.show()

    def show(self, doing: str | None = None) -> None:
        if self._show is not None:
            self._show(doing)

    def say(self, news: str) -> None:
        """A line that stays, also where the output is no terminal."""
        if self._show is not None:
            self._console.print(f"[{self.elapsed:4.0f} s] {news}", markup=False, highlight=False)

    @contextmanager
    def showing_progress(self) -> Iterator[None]:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        if not self.workers.progress:
            yield
            return
        self._console = Console(stderr=True, soft_wrap=True)
        tally = TextColumn(
            "{task.completed:.0f} of {task.total:.0f} s, {task.fields[solves]} solves"
        )
        columns = TextColumn("{task.description}"), BarColumn(), tally
        self.workers.progress = False  # collection would draw a second bar
        try:
            with Progress(*columns, console=self._console, transient=True) as bar:
                item = bar.add_task("starting", total=self.budget, solves=0)
                self._show = lambda doing: bar.update(
                    item, description=doing, completed=self.elapsed, solves=len(self.journal.trials)
                )
                yield
        finally:
            self._show, self.workers.progress = None, True
