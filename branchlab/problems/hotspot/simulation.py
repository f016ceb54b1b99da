"""The minute-by-minute simulation: flights become known, leave and land, and each minute's
instance is solved with the rows that earlier minutes have left in the pool."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from branchlab.core.decision import Choose
from branchlab.core.solver import Solver
from branchlab.jit import clock
from branchlab.problems.common.events.graph import EventGraph
from branchlab.problems.common.events.pool import ROW_FEATURES, FromScratch, Pool, RowChoice
from branchlab.problems.common.events.rows import Inequality
from branchlab.problems.common.events.scheduling import METHODS, Method, Schedule
from branchlab.problems.hotspot.events import plan
from branchlab.problems.hotspot.instance import Airspace, Flight


@dataclass(frozen=True)
class Minute:
    """One solve of a simulation.

    Attributes
    ----------
    instance
        The flights that are known and have not landed; those in the air are fixed.
    schedule
        Its `times` are the planned departures of those flights.
    seconds
        Everything from the instance to the plan, the pool's upkeep included.
    rows_loaded, rows_pooled
        The rows that the solve started with, and those in the pool after it.
    """

    minute: int
    instance: Airspace
    schedule: Schedule
    seconds: float
    trees: int
    nodes: int
    rows_loaded: int
    rows_pooled: int


def solve_minute(
    minute: int, instance: Airspace, method: Method, solver: Solver, pool: Pool | None
) -> Minute:
    """Without a pool, the solve is from scratch."""
    start, trees, nodes = clock(), solver.work.trees, solver.work.nodes
    schedule = plan(instance, method, solver, pool)
    spent = clock() - start, solver.work.trees - trees, solver.work.nodes - nodes
    rows = (0, 0) if pool is None else (pool.loaded, len(pool.rows))
    return Minute(minute, instance, schedule, *spent, *rows)


class Simulation:
    """A day of traffic. Iterating runs it, until all have left or a minute has no plan.

    Parameters
    ----------
    airspace
        All the flights of the day.
    solver
        Solves every minute, under one time limit.
    pool
        Carries rows from one minute to the next; with `None`, each is solved from scratch.
    method
        How a minute is solved; by default as the formulation `path-cycle` does.

    Attributes
    ----------
    departures
        Of the flights that have left, by name.
    """

    def __init__(
        self,
        airspace: Airspace,
        solver: Solver,
        pool: Pool | None,
        method: Method = METHODS["path-cycle"],
    ) -> None:
        self.airspace, self.solver, self.pool, self.method = airspace, solver, pool, method
        self.departures: dict[str, int] = {}

    def __iter__(self) -> Iterator[Minute]:
        self.departures, now = {}, -1
        while waiting := [f for f in self.airspace.flights if f.name not in self.departures]:
            first = min(flight.departure for flight in waiting)
            # The day starts with its first flight, and skips minutes in which none is known.
            now = first if now < 0 else max(now + 1, first - self.airspace.notice)
            # Past the time limit, a plan without search for all that is left ends the day.
            last = not self.solver.remaining
            instance = self._seen_at(now, everything=last)
            minute = solve_minute(now, instance, self.method, self.solver, self.pool)
            if (times := minute.schedule.times) is not None:
                planned = zip(instance.flights, times.tolist(), strict=True)
                self.departures |= {f.name: time for f, time in planned if time == now or last}
            yield minute
            if times is None:
                return

    def _seen_at(self, now: int, *, everything: bool) -> Airspace:
        flights: list[Flight] = []
        for flight in self.airspace.flights:
            if (left := self.departures.get(flight.name)) is not None:
                if left + sum(minutes for _, minutes in flight.route) > now:
                    flights.append(flight.model_copy(update={"earliest": left, "latest": left}))
            elif everything or flight.departure <= now + self.airspace.notice:
                earliest = max(now, flight.earliest or 0)
                flights.append(flight.model_copy(update={"earliest": earliest}))
        return self.airspace.model_copy(update={"flights": tuple(flights)})


class _LabellingPool(Pool):
    """Loads all rows, and notes their features and the expert's labels."""

    def __init__(self, features: list[np.ndarray], labels: list[np.ndarray]) -> None:
        super().__init__()
        self._noted = features, labels

    def _note(self, choice: RowChoice) -> None:
        self._noted[0].append(choice.features())
        self._noted[1].append(choice.expert())

    def load(
        self,
        graph: EventGraph,
        choose: Choose | None = None,
        from_scratch: FromScratch | None = None,
    ) -> list[Inequality]:
        return super().load(graph, self._note, from_scratch)


def row_samples(days: Iterable[Airspace], solver: Solver) -> tuple[np.ndarray, np.ndarray]:
    """Simulate days in this process, for the training data of a `RowSelector`.

    Parameters
    ----------
    days
        The instances to simulate.
    solver
        The context of their solves. Minutes that it has no time left to label are left out.

    Returns
    -------
    features, needed : numpy.ndarray
        The features of each pooled row at each minute, and whether a solve of that minute from
        scratch separates the row too.
    """
    features, labels = [np.empty((0, len(ROW_FEATURES)), np.float32)], [np.empty(0)]
    for day in days:
        for _ in Simulation(day, solver, _LabellingPool(features, labels)):
            pass
    needed = np.concatenate(labels)
    valid = ~np.isnan(needed)
    return np.concatenate(features)[valid], needed[valid] == 1
