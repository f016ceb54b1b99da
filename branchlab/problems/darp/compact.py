"""The compact model (4.1) to (4.16): each vehicle has its own arcs, times and loads."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from pyscipopt import Expr, Model, Variable

from branchlab.algorithms.budget import check_time, require_memory
from branchlab.algorithms.row_generation import RowMaster, in_a_loop
from branchlab.core.solver import Outcome, Solution, Solver
from branchlab.problems.darp.fleet import (
    Fleet,
    add_capacity_rows,
    add_conflict_rows,
    maximise_served,
)
from branchlab.problems.darp.oracle import Stops
from branchlab.problems.darp.settings import DarpSettings
from branchlab.problems.darp.timing import schedule
from branchlab.scip.rows import Row

_BYTES_PER_ARC = 8000


class _Vehicle:
    """One vehicle's variables: `x` by arc, then `B` and `Q` by node, from column `first` on."""

    def __init__(self, fleet: Fleet, k: int, first: int) -> None:
        self.k, self.n, self.data, self.kind = k, fleet.n, fleet.nodes, fleet.types[k]
        self.requests, self.end = fleet.requests(k), 2 * fleet.n + 1
        self.nodes = [0, *self.requests, *(self.n + i for i in self.requests), self.end]
        own = np.isin(np.arange(self.end + 1), self.nodes)
        self.arcs = [(i, j) for i, j in np.argwhere(self.kind.arcs & own & own[:, None]).tolist()]
        self.columns = np.arange(first, first + len(self.arcs) + 2 * len(self.nodes))

    def build(self, model: Model) -> tuple[list[Variable], dict[int, Expr]]:
        """Add the variables and rows; give the variables, and who is served."""
        data, k, capacity = self.data, self.k, self.kind.vehicle.capacity
        x = {(i, j): model.addVar(f"x_{k}_{i}_{j}", vtype="B") for i, j in self.arcs}
        begin = {
            i: model.addVar(
                f"B_{k}_{i}", lb=min(data.earliest[i], data.latest[i]), ub=data.latest[i]
            )
            for i in self.nodes
        }
        load = {
            i: model.addVar(
                f"Q_{k}_{i}", lb=max(0, data.load[i]), ub=min(capacity, capacity + data.load[i])
            )
            for i in self.nodes
        }
        serves = self._add_route_rows(model, x)
        self._add_time_rows(model, x, begin)
        self._add_load_rows(model, x, load)
        return [*x.values(), *begin.values(), *load.values()], serves

    def _add_route_rows(self, model: Model, x: dict[tuple[int, int], Variable]) -> dict[int, Expr]:
        """(4.3) to (4.6). The arc from depot to depot lets a vehicle stay at home."""
        leaving = {i: Expr() for i in self.nodes}
        entering = {i: Expr() for i in self.nodes}
        for (i, j), variable in x.items():
            leaving[i] += variable
            entering[j] += variable
        model.addCons(leaving[0] == 1)
        model.addCons(entering[self.end] == 1)
        for i in self.nodes[1:-1]:
            model.addCons(entering[i] == leaving[i])
        for i in self.requests:
            model.addCons(leaving[i] == leaving[self.n + i])
        return {i: leaving[i] for i in self.requests}

    def _add_time_rows(
        self, model: Model, x: dict[tuple[int, int], Variable], begin: dict[int, Variable]
    ) -> None:
        """(4.15), ride times (4.9) and (4.12), and the route duration (4.10)."""
        leg, earliest, latest, _, ride = self.data
        for (i, j), variable in x.items():
            if (big_m := latest[i] + leg[i, j] - earliest[j]) > 0:
                model.addCons(begin[i] + leg[i, j] - big_m * (1 - variable) <= begin[j])
        for i in self.requests:
            model.addCons(leg[i, self.n + i] <= (begin[self.n + i] - begin[i] <= ride[i]))
        model.addCons(begin[self.end] - begin[0] <= min(self.kind.vehicle.duration, latest[-1]))

    def _add_load_rows(
        self, model: Model, x: dict[tuple[int, int], Variable], load: dict[int, Variable]
    ) -> None:
        """(4.16)."""
        change, capacity = self.data.load, self.kind.vehicle.capacity
        for (i, j), variable in x.items():
            big_m = min(capacity, capacity + change[i])
            model.addCons(load[i] + change[j] - big_m * (1 - variable) <= load[j])

    def follow(self, point: np.ndarray) -> tuple[Stops, set[int]]:
        """The stops that the point's arcs lead through from the depot, and the nodes on cycles."""
        driven = np.flatnonzero(point[self.columns[: len(self.arcs)]] > 0.5)
        successor, tour = dict(self.arcs[a] for a in driven), [0]
        while tour[-1] != self.end:
            tour.append(successor.pop(tour[-1]))
        return tuple(tour[1:-1]), set(successor)

    def false_routes(self, point: np.ndarray) -> Iterator[Row]:
        """Big-M rows let cycles of zero duration through, and delays within SCIP's tolerance."""
        stops, cycles = self.follow(point)
        ordered = all(self.n + i in stops[p:] for p, i in enumerate(stops) if i <= self.n)
        if cycles:
            inside = [a for a, arc in enumerate(self.arcs) if cycles.issuperset(arc)]
            yield Row(self.columns[inside], upper=len(cycles) - 1)
        elif not (ordered and schedule(self.data, self.kind.vehicle, stops)):
            driven = [self.arcs.index(arc) for arc in pairwise((0, *stops, self.end))]
            yield Row(self.columns[driven], upper=len(driven) - 1)

    def values(self, route: Stops) -> list[float]:
        """The variables' values; a request that is not served has the times of a solo trip."""
        tour = (0, *route, self.end)
        begin: dict[int, float] = {}
        for stops in (*((i, self.n + i) for i in self.requests), route):
            times = schedule(self.data, self.kind.vehicle, stops) or []
            begin.update(zip((0, *stops, self.end), times, strict=True))
        load = {i: max(0, self.data.load[i]) for i in self.nodes}
        load.update(zip(tour, self.data.load[list(tour)].cumsum(), strict=True))
        driven = set(pairwise(tour))
        by_node = [values[i] for values in (begin, load) for i in self.nodes]
        return [*(arc in driven for arc in self.arcs), *by_node]


def compact(
    fleet: Fleet, start: Sequence[Stops], settings: DarpSettings, solver: Solver
) -> Outcome:
    arcs = sum(int(kind.arcs.sum()) for kind in fleet.types)
    require_memory(arcs * _BYTES_PER_ARC, f"a compact dial-a-ride model with {arcs:,} arcs")
    vehicles: list[_Vehicle] = []
    for k in range(len(fleet.types)):
        if fleet.requests(k):
            vehicles.append(_Vehicle(fleet, k, sum(len(v.columns) for v in vehicles)))

    def build() -> RowMaster:
        model, variables, serves = solver.model("darp"), [], []
        for vehicle in vehicles:
            check_time(solver)
            own, served = vehicle.build(model)
            variables += own
            serves.append(served)
            if settings.relaxations:
                add_conflict_rows(model, vehicle.kind, served)
                add_capacity_rows(model, vehicle.kind, served)
        maximise_served(model, serves)
        return RowMaster(model, variables, decode)

    def decode(point: np.ndarray) -> Solution:
        routes = {vehicle.k: vehicle.follow(point)[0] for vehicle in vehicles}
        return {"routes": [routes.get(k, ()) for k in range(len(fleet.types))]}

    def separate(point: np.ndarray) -> list[Row]:
        return [row for vehicle in vehicles for row in vehicle.false_routes(point)]

    routes = fleet.arranged(start)
    first = np.array([value for v in vehicles for value in v.values(routes[v.k])], float)
    return in_a_loop(solver, build, separate, start=first)
