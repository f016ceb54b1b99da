"""The line as an event graph: a train arrives at a station, or departs from it.

A section's running time depends on the stops at both of its ends. An event in mid-section splits
it, so that each edge depends on one stop alone.
"""

from dataclasses import dataclass

import numpy as np

from branchlab.core.solver import Outcome, Solution, Solver
from branchlab.problems.common.events.graph import Edge, EventGraph, GraphBuilder
from branchlab.problems.common.events.heuristics import give_way, insert
from branchlab.problems.common.events.scheduling import Method, Scheduler
from branchlab.problems.trains.instance import Line, Train


@dataclass(frozen=True)
class _Run:
    """A train's events; `middle[k]` is on the section after its station `k`."""

    arrive: list[int]
    depart: list[int]
    middle: list[int]


def _add_events(builder: GraphBuilder, index: int, train: Train, stations: int) -> _Run:
    run = _Run([], [], [])
    for k in range(stations):
        name, last = f"{train.name}.{k}", k == stations - 1
        by = None if k else train.enter_by
        run.arrive.append(builder.event(f"{name}.in", index, train.release, by))
        run.depart.append(builder.event(f"{name}.out", index, 0, train.deadline if last else None))
        if not last:
            run.middle.append(builder.event(f"{name}.mid", index))
    return run


def _free_running(train: Train, run: _Run) -> list[Edge]:
    """(2) and (3): the least times without a stop."""
    edges = [(a, d, train.passing) for a, d in zip(run.arrive, run.depart, strict=True)]
    for k, running in enumerate(train.running):
        edges += [(run.depart[k], run.middle[k], running), (run.middle[k], run.arrive[k + 1], 0)]
    return edges


def _stop(train: Train, run: _Run, k: int) -> list[Edge]:
    """(11) and (12) for a stop at station `k`: dwelling, braking before and accelerating after."""
    edges = [(run.arrive[k], run.depart[k], train.passing + train.dwell)]
    if k > 0:
        edges.append((run.middle[k - 1], run.arrive[k], train.brake))
    if k < len(run.middle):
        edges.append((run.depart[k], run.middle[k], train.running[k] + train.accelerate))
    return edges


def _pass(train: Train, run: _Run, k: int) -> list[Edge]:
    """(10): a train that does not stop cannot wait."""
    return [(run.depart[k], run.arrive[k], -train.passing)]


def _add_running(builder: GraphBuilder, train: Train, run: _Run, names: list[str]) -> int:
    """Returns the train's time from end to end when it is alone."""
    fixed = {(tail, head): length for tail, head, length in _free_running(train, run)}
    for k, name in enumerate(names):
        if name in train.stops:
            fixed |= {(tail, head): length for tail, head, length in _stop(train, run, k)}
        elif name in train.never_stops:
            builder.edges += _pass(train, run, k)
        else:
            builder.choices.append((tuple(_stop(train, run, k)), tuple(_pass(train, run, k))))
    builder.edges += [(*ends, length) for ends, length in fixed.items()]
    return sum(fixed.values())


def _add_resources(builder: GraphBuilder, line: Line) -> None:
    for position, station in enumerate(line.stations):
        builder.resource(f"tracks {position}", station.tracks)
        builder.resource(f"platforms {position}", station.platforms or len(line.trains))
        builder.resource(f"long tracks {position}", station.long_tracks or len(line.trains))
        builder.resource(f"section {position}", 1)


def _add_visits(builder: GraphBuilder, train: Train, run: _Run, way: range) -> None:
    for k, position in enumerate(way):
        builder.visit(f"tracks {position}", run.arrive[k], run.depart[k])
        if train.passenger:
            builder.visit(f"platforms {position}", run.arrive[k], run.depart[k])
        if train.long:
            builder.visit(f"long tracks {position}", run.arrive[k], run.depart[k])
        if k:
            builder.visit(f"section {min(way[k - 1], position)}", run.depart[k - 1], run.arrive[k])


def _event_graph(line: Line) -> tuple[EventGraph, list[_Run]]:
    builder, runs = GraphBuilder(line.headway), []
    _add_resources(builder, line)
    for index, train in enumerate(line.trains):
        way = line.way(train)
        run = _add_events(builder, index, train, len(way))
        alone = _add_running(builder, train, run, [line.stations[s].name for s in way])
        due = train.release + alone if train.due is None else train.due
        builder.costs[run.depart[-1]] = line.cost.of_event(due, train.weight)
        _add_visits(builder, train, run, way)
        runs.append(run)
    return builder.build(), runs


def dispatch(method: Method, line: Line, _: object, solver: Solver) -> Outcome:
    graph, runs = _event_graph(line)

    def timetable(times: np.ndarray) -> Solution:
        return {"timetable": [times[[run.arrive, run.depart]].T.tolist() for run in runs]}

    return (
        Scheduler(graph, method, solver, heuristics=(insert, give_way)).solve().outcome(timetable)
    )
