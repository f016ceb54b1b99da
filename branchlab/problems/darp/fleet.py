"""What every formulation starts from: the preprocessed fleet, and rows on who serves what."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyscipopt import Expr, Model, quicksum

from branchlab.problems.darp.oracle import Stops
from branchlab.problems.darp.preprocessing import VehicleType
from branchlab.problems.darp.timing import Nodes

Serves = Sequence[dict[int, Expr]]
"""`serves[vehicle][request]` is 1 if the vehicle serves the request, and absent if it cannot."""


@dataclass(frozen=True)
class Fleet:
    """`types[k]` is the type of vehicle `k`; equal vehicles share one object."""

    nodes: Nodes
    types: Sequence[VehicleType]

    @property
    def n(self) -> int:
        return len(self.nodes.load) // 2 - 1

    @cached_property
    def reserved(self) -> dict[int, int]:
        """For each of a few requests in mutual conflict, one vehicle of its own.

        Equal vehicles can swap routes, so this loses no solution and breaks their symmetry.
        """
        kind = self.types[0]
        if any(other is not kind for other in self.types) or not kind.conflict_cliques:
            return {}

        def degree(request: int) -> int:
            return len(kind.conflicts[request])

        clique = max(kind.conflict_cliques, key=lambda c: (len(c), sum(map(degree, c))))
        chosen = sorted(clique, key=degree, reverse=True)[: len(self.types)]
        return {request: k for k, request in enumerate(chosen)}

    def requests(self, k: int) -> list[int]:
        """Those that vehicle `k` may serve."""
        return [i for i in self.types[k].requests if self.reserved.get(i, k) == k]

    def arranged(self, routes: Sequence[Stops]) -> list[Stops]:
        """The same routes, handed to the vehicles that their requests are reserved for."""
        bound = {self.reserved[i]: route for route in routes for i in route if i in self.reserved}
        free = (route for route in routes if self.reserved.keys().isdisjoint(route))
        return [bound[k] if k in bound else next(free) for k in range(len(routes))]


def maximise_served(model: Model, serves: Serves) -> None:
    """The objective, and at most one vehicle for each request."""
    model.setObjective(quicksum(y for own in serves for y in own.values()), "maximize")
    for i in sorted({i for own in serves for i in own}):
        model.addCons(quicksum(own[i] for own in serves if i in own) <= 1)


def add_conflict_rows(model: Model, kind: VehicleType, serves: dict[int, Expr]) -> None:
    for clique in kind.conflict_cliques:
        if len(present := [serves[i] for i in clique if i in serves]) > 1:
            model.addCons(quicksum(present) <= 1)


def add_capacity_rows(model: Model, kind: VehicleType, serves: dict[int, Expr]) -> None:
    load = kind.nodes.load
    for clique, room in kind.capacity_cliques:
        if len(present := [i for i in clique if i in serves]) > room:
            model.addCons(quicksum(serves[i] for i in present) <= room)
        if present and np.ptp(load[present]):
            model.addCons(quicksum(load[i] * serves[i] for i in present) <= kind.vehicle.capacity)
