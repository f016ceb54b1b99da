"""The Benders subproblem, and the choice of the infeasible sets that explain its failures."""

import numpy as np

from branchlab.algorithms.budget import OutOfTime
from branchlab.algorithms.infeasible_sets import Feasible, all_iis, greedy_iis, minimum_iis
from branchlab.core.solver import Solver
from branchlab.problems.darp import labelling
from branchlab.problems.darp.instance import Vehicle
from branchlab.problems.darp.timing import Nodes

Requests = frozenset[int]
"""Requests go by their pickup nodes."""

Stops = tuple[int, ...]
"""A route without the depot."""


_STEPS = 200_000
"""The search looks at the clock this often."""
_GRACE = 0.2
"""Seconds beyond the limit in which an ordinary check ends, so that SCIP stops by itself."""
_MEMORY_CELLS = 1 << 22
_CACHED = 1 << 17


class Oracle:
    """Finds a route for a set of requests, or proves that there is none.

    At the time limit it raises `OutOfTime`, since an unfinished search proves nothing.
    """

    def __init__(self, nodes: Nodes, solver: Solver) -> None:
        self.nodes, self.solver = nodes, solver
        self.n = len(nodes.load) // 2 - 1
        self._path = labelling.Labels.empty(2 * self.n + 1, self.n)
        self._memory = labelling.Memory.empty(min(_MEMORY_CELLS // self.n, 1 << 17) | 1, self.n)
        self._routes: dict[tuple[int, float, Requests], Stops | None] = {}
        self._deadline = solver.seconds + solver.remaining + _GRACE

    def _check_time(self) -> None:
        if self.solver.seconds > self._deadline:
            raise OutOfTime

    def route(self, vehicle: Vehicle, requests: Requests) -> Stops | None:
        key = vehicle.capacity, vehicle.duration, requests
        if key not in self._routes:
            if len(self._routes) > _CACHED:
                self._routes.clear()
            self._routes[key] = self._search(*key)
        return self._routes[key]

    def remember(self, vehicle: Vehicle, route: Stops) -> None:
        """Take note of a feasible route, which a search might need long to find again."""
        requests = frozenset(node for node in route if node <= self.n)
        self._routes[vehicle.capacity, vehicle.duration, requests] = route

    def feasible(self, vehicle: Vehicle) -> Feasible:
        def feasible(requests: Requests) -> bool:
            self._check_time()
            return self.route(vehicle, requests) is not None

        return feasible

    def _search(self, capacity: int, duration: float, requests: Requests) -> Stops | None:
        if not requests:
            return ()
        pickups = sorted(requests)
        stops = np.array([0, *pickups, *(i + self.n for i in pickups), 2 * self.n + 1])
        own = labelling.begin(self.nodes, stops, duration, self._path, self._memory)
        order = np.argsort((own.earliest + own.latest)[1:-1]) + 1
        state = own, capacity, order, self._path, self._memory, np.zeros(len(stops), np.int64)
        verdict, depth = labelling.PAUSED, 0
        while verdict == labelling.PAUSED:
            verdict, depth = labelling.search(*state, depth, _STEPS)
            if verdict == labelling.PAUSED:
                self._check_time()
        if verdict == labelling.IMPOSSIBLE:
            return None
        return tuple(stops[self._path.last[1 : depth + 1]].tolist())


def whole_set(feasible: Feasible, requests: Requests) -> list[Requests]:
    return [requests]


CUTS = {"gIIS": greedy_iis, "mIIS": minimum_iis, "aIIS": all_iis, "simple": whole_set}
"""From an infeasible set of requests to the infeasible subsets that get a cut."""
