"""The hotspot problem as an event graph: a flight enters a sector, or lands."""

from dataclasses import replace

import numpy as np

from branchlab.core.solver import Solver
from branchlab.problems.common.events.graph import EventGraph, GraphBuilder
from branchlab.problems.common.events.pool import Pool
from branchlab.problems.common.events.scheduling import Method, Schedule, Scheduler
from branchlab.problems.hotspot.instance import Airspace


def event_graph(airspace: Airspace) -> EventGraph:
    """The costs are those of the departures, in the order of the flights."""
    builder = GraphBuilder()
    for sector in airspace.sectors:
        builder.resource(sector.name, sector.capacity)
    for f, flight in enumerate(airspace.flights):
        limits = [] if flight.latest is None else [flight.latest]
        limits += [] if airspace.max_delay is None else [flight.departure + airspace.max_delay]
        earliest = max(flight.departure, flight.earliest or 0)
        enter = builder.event(f"{flight.name}.0", f, earliest, min(limits, default=None))
        builder.costs[enter] = airspace.cost.of_event(flight.departure, flight.weight)
        for k, (name, minutes) in enumerate(flight.route, start=1):
            leave = builder.event(f"{flight.name}.{k}", f)
            builder.exactly(enter, leave, minutes)
            builder.visit(name, enter, leave)
            enter = leave
    return builder.build()


def plan(
    airspace: Airspace, method: Method, solver: Solver, pool: Pool | None, *, whole: bool = False
) -> Schedule:
    """Solve one instance. The schedule's times are the departures."""
    graph = event_graph(airspace)
    schedule = Scheduler(graph, method, solver, pool=pool, whole=whole).solve()
    if schedule.times is None:
        return schedule
    return replace(schedule, times=schedule.times[np.fromiter(graph.costs, np.intp)])
