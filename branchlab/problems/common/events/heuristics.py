"""Schedules without a solver: a first one, and repairs of a master's selection."""

from collections.abc import Callable, Sequence

import numpy as np

from branchlab.core.solver import Solver
from branchlab.problems.common.events import kernels
from branchlab.problems.common.events.graph import EventGraph, Option
from branchlab.problems.common.events.separation import Timing, conflicts

Heuristic = Callable[[EventGraph, Sequence[Option], Solver], np.ndarray | None]
"""From options without a positive cycle to the times of a schedule, if it finds one."""

_PLACES_GAINED = 3


def _first_events(graph: EventGraph) -> np.ndarray:
    vehicles, first = np.unique(graph.vehicle, return_index=True)
    return first[vehicles != kernels.NONE]


def _starting_order(graph: EventGraph, starts: np.ndarray) -> np.ndarray:
    """The vehicles by their `starts`, after those that cannot be moved."""
    first_event = _first_events(graph)
    return np.lexsort((starts, graph.latest[first_event] > graph.earliest[first_event]))


def insert(graph: EventGraph, selected: Sequence[Option], _: Solver) -> np.ndarray | None:
    """Place the vehicles one by one, each running freely from the first time at which it fits."""
    visits, earliest = graph.visits, graph.earliest
    owned, first_event = graph.vehicle != kernels.NONE, _first_events(graph)
    wanted = Timing(graph, selected).times[first_event]
    owner = graph.vehicle[visits.enter]
    own_visits = np.argsort(owner, kind="stable")
    start = earliest[visits.enter]
    shift = kernels.insertion_shifts(
        _starting_order(graph, wanted),
        wanted - earliest[first_event],
        np.searchsorted(owner[own_visits], np.arange(len(first_event) + 1)),
        own_visits,
        visits.resource,
        visits.first,
        graph.capacity,
        start,
        np.maximum(earliest[visits.leave] + graph.gap, start + 1),
    )
    times = earliest.copy()
    times[owned] += shift[graph.vehicle[owned]]
    tail, head, length = graph.edge_columns
    times = kernels.longest_paths(tail, head, length, times, graph.latest)[0]
    fits = (times <= graph.latest).all() and next(conflicts(graph, times), None) is None
    return times if fits else None


def _thread(graph: EventGraph, times: np.ndarray, vehicle: int) -> np.ndarray | None:
    """`times` with the vehicle as early as it can be if it gives way in every conflict."""
    times = np.where(graph.vehicle == vehicle, graph.earliest, times)
    taken: list[Option] = []
    while (conflict := next(conflicts(graph, times), None)) is not None:
        ways = [option for option in conflict.terms if graph.vehicle[option[0][1]] == vehicle]
        if conflict.kind == "choice":
            ways = ways[:1]
        tried = [(Timing(graph, [*taken, option], times), option) for option in ways]
        if not (fitting := [(timing.times, option) for timing, option in tried if timing.feasible]):
            return None
        times, option = min(fitting, key=lambda pair: pair[0].sum())
        taken.append(option)
    return times


def give_way(graph: EventGraph, selected: Sequence[Option], solver: Solver) -> np.ndarray | None:
    """Place the vehicles one by one, each waiting on its way for those placed before it.

    Each is also tried a few places further up the order. Of a choice, it takes the first option.
    """
    first_event = _first_events(graph)
    # Until it is placed, each vehicle is out of everyone's way, in a far future of its own.
    parked = graph.earliest + (graph.latest.max() + graph.gap + 1) * (graph.vehicle + 1)
    placed: list[int] = []
    stages = [parked]
    for vehicle in _starting_order(graph, Timing(graph, selected).times[first_event]).tolist():
        trials = []
        for place in range(len(placed), max(len(placed) - _PLACES_GAINED, 0) - 1, -1):
            order, trial = [*placed[:place], vehicle, *placed[place:]], stages[: place + 1]
            for next_vehicle in order[place:]:
                if (
                    not solver.remaining
                    or (times := _thread(graph, trial[-1], next_vehicle)) is None
                ):
                    break
                trial.append(times)
            else:
                on_line = np.where(np.isin(graph.vehicle, order), trial[-1], graph.earliest)
                trials.append((graph.cost(on_line), order, trial))
        if not trials:
            return None
        _, placed, stages = min(trials, key=lambda trial: trial[0])
    return stages[-1]
