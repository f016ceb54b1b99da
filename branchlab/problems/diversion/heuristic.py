"""First diversions: each flow on the shortest path that has room, then rip up and reroute."""

import numpy as np

from branchlab.core.solver import Solver
from branchlab.jit import kernel
from branchlab.problems.diversion.roads import ROUNDING, Paths, Roads
from branchlab.problems.diversion.worst_case import transport

_PATIENCE = 5
"""The search ends after this many moves for each flow have gained nothing."""
_MOST_RIPPED = 6


@kernel
def _search_with_room(
    graph: tuple[np.ndarray, np.ndarray, np.ndarray],
    subproblem: tuple[np.ndarray, np.ndarray, np.ndarray],
    capacities: np.ndarray,
    usable: np.ndarray,
    taken: np.ndarray,
    flow: int,
    start: int,
    end: int,
) -> np.ndarray:
    """The road into each node, by breadth-first search over the roads with room for `flow`."""
    first, leaving, heads = graph
    via = np.full(len(first), -1)
    queue = np.empty(len(first), np.int64)
    queue[0], done, queued = start, 0, 1
    while done < queued and via[end] < 0:
        node = queue[done]
        done += 1
        for road in leaving[first[node] : first[node + 1]]:
            if not usable[road] or via[heads[road]] >= 0:
                continue
            present = taken[road].astype(np.float64)
            present[flow] = 1.0
            if transport(*subproblem, present).sum() <= capacities[road]:
                via[heads[road]], queue[queued] = road, heads[road]
                queued += 1
    return via


class _Router:
    """Paths for some of the flows, which together overload no road."""

    def __init__(self, roads: Roads) -> None:
        flows, leaving = roads.flows, np.lexsort((-roads.capacities, roads.tails))
        first = np.searchsorted(roads.tails[leaving], np.arange(roads.size + 1))
        self.roads = roads
        self.paths: Paths = [[] for _ in range(len(flows))]
        self.taken = np.zeros((len(roads.tails), len(flows)), bool)
        self._data = (
            (first, leaving, roads.heads),
            (flows.origin, flows.destination, flows.limits),
            roads.capacities * ROUNDING,
        )

    def assign(self, flow: int, path: list[int]) -> None:
        self.taken[self.paths[flow], flow] = False
        self.taken[path, flow] = True
        self.paths[flow] = path

    def route(self, flow: int) -> None:
        """Give a flow without a path the shortest one with room, if there is one."""
        start, node = self.roads.ends(flow)
        via = _search_with_room(*self._data, self.roads.usable[flow], self.taken, flow, start, node)
        path = []
        while node != start and via[node] >= 0:
            path.append(int(via[node]))
            node = self.roads.tails[path[-1]]
        self.assign(flow, path[::-1])

    def cost(self) -> tuple[int, int]:
        """The number of flows without a path, and the length of the others."""
        return self.paths.count([]), sum(map(len, self.paths))

    def reroute(self, flows: list[int]) -> None:
        """Route `flows` again in this order, unless that comes out worse."""
        cost, before = self.cost(), [self.paths[flow] for flow in flows]
        for flow in flows:
            self.assign(flow, [])
        for flow in flows:
            self.route(flow)
        if self.cost() > cost:
            for flow, path in zip(flows, before, strict=True):
                self.assign(flow, path)


def first_paths(roads: Roads, solver: Solver) -> Paths | None:
    """Each move reroutes a flow that makes a detour, ahead of some flows that are in its way."""
    router, random = _Router(roads), np.random.default_rng(solver.seed)
    for flow in np.argsort(-roads.flows.largest, kind="stable").tolist():
        router.route(flow)
    idle = 0
    while idle < _PATIENCE * len(roads.flows) and solver.remaining:
        lengths = np.array([len(path) or np.inf for path in router.paths])
        if not len(detoured := np.flatnonzero(lengths > roads.shortest)):
            break
        flow, cost = int(random.choice(detoured)), router.cost()
        wanted = roads.lengths[flow] < min(lengths[flow], roads.shortest[flow] + 2)
        rivals = np.flatnonzero(router.taken[wanted].any(axis=0))
        ripped = random.permutation(rivals[rivals != flow])[: random.integers(_MOST_RIPPED) + 1]
        router.reroute([flow, *ripped.tolist()])
        idle = 0 if router.cost() < cost else idle + 1
    return router.paths if all(router.paths) else None
