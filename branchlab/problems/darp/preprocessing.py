"""What single requests and pairs of them tell: usable arcs, conflicts, and relaxations."""

from functools import cached_property
from itertools import combinations, islice

import numpy as np

from branchlab.algorithms.budget import check_time
from branchlab.algorithms.cliques import Adjacency, maximal_cliques
from branchlab.core.solver import Solver
from branchlab.problems.darp.instance import Vehicle
from branchlab.problems.darp.timing import SLACK, Nodes, schedule

_CLIQUES_PER_REQUEST = 30


class VehicleType:
    """The preprocessing for all vehicles with one capacity and route duration.

    Attributes
    ----------
    requests
        Those that such a vehicle can serve, each on its own.
    arcs
        A mask of the arcs that a feasible route may have.
    conflicts
        The pairs of requests that no route serves together.
    inseparable
        The pairs of requests that no route serves one after the other: conflicts and overlaps.
    """

    def __init__(self, nodes: Nodes, vehicle: Vehicle, requests: list[int], solver: Solver) -> None:
        self.nodes, self.vehicle, self.requests = nodes, vehicle, requests
        self.n = n = len(nodes.load) // 2 - 1
        self.conflicts: dict[int, set[int]] = {i: set() for i in requests}
        self.inseparable: dict[int, set[int]] = {i: set() for i in requests}
        self.arcs = np.zeros(nodes.leg.shape, bool)
        self.arcs[0, -1] = True
        for i in requests:
            self.arcs[[0, i, n + i], [i, n + i, -1]] = True
        for i, j in combinations(requests, 2):
            check_time(solver)
            self._examine(i, j)

    def _examine(self, i: int, j: int) -> None:
        """Any route, cut down to two of its requests, is a feasible one of their six orders."""
        n, nodes = self.n, self.nodes
        apart, together = [], []
        for a, b in ((i, j), (j, i)):
            apart.append((a, n + a, b, n + b))
            if nodes.earliest[b] + nodes.leg[b, n + a] <= nodes.latest[n + a] + SLACK:
                together += [(a, b, n + a, n + b), (a, b, n + b, n + a)]
        orders = [stops for stops in apart + together if schedule(nodes, self.vehicle, stops)]
        for stops in orders:
            self.arcs[stops[:-1], stops[1:]] = True
        for graph, usable in ((self.conflicts, orders), (self.inseparable, {*orders} & {*apart})):
            if not usable:
                graph[i].add(j)
                graph[j].add(i)

    @cached_property
    def conflict_cliques(self) -> list[list[int]]:
        """(4.49), lifted: a route serves at most one of each. Every conflict is in one of them."""
        cliques = _cliques(self.conflicts)
        covered = {pair for clique in cliques for pair in combinations(clique, 2)}
        pairs = ((i, j) for i in self.requests for j in sorted(self.conflicts[i]) if i < j)
        return cliques + [list(pair) for pair in pairs if pair not in covered]

    @cached_property
    def capacity_cliques(self) -> list[tuple[list[int], int]]:
        """(4.50): requests that a route has on board all at once, and how many of them fit."""
        rows = []
        for clique in _cliques(self.inseparable):
            room = int((np.sort(self.nodes.load[clique]).cumsum() <= self.vehicle.capacity).sum())
            if room < len(clique):
                rows.append((clique, room))
        return rows

    @cached_property
    def least_times(self) -> tuple[list[float], float]:
        """(4.52): the least time that each request adds to a route, and the time there is."""
        nodes, n, times = self.nodes, self.n, []
        legs = np.where(self.arcs, nodes.leg, np.inf)
        for i in self.requests:
            # The pickup and the drop-off cannot both have the same successor.
            after_up, after_off = np.argsort(legs[i])[:2], np.argsort(legs[n + i])[:2]
            times.append(
                min(legs[i, a] + legs[n + i, b] for a in after_up for b in after_off if a != b)
            )
        available = min(self.vehicle.duration, nodes.latest[-1] - nodes.earliest[0])
        return times, available - legs[0, self.requests].min()


def servable(nodes: Nodes, vehicle: Vehicle) -> list[int]:
    n = len(nodes.load) // 2 - 1
    return [i for i in range(1, n + 1) if schedule(nodes, vehicle, (i, n + i))]


def _cliques(graph: Adjacency) -> list[list[int]]:
    """The maximal cliques, cut short where a dense graph has too many."""
    return list(islice(maximal_cliques(graph), _CLIQUES_PER_REQUEST * len(graph)))
