"""The network as the formulations see it: the flows, and the roads that each of them may use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from branchlab.algorithms.budget import require_memory
from branchlab.algorithms.paths import shortest_paths
from branchlab.problems.diversion.instance import RoadNetwork
from branchlab.problems.diversion.worst_case import Flows

Paths = list[list[int]]
"""The roads of each flow's diversion, in order."""

ROUNDING = 1 + 1e-9
"""A load may exceed a capacity by this factor, since it is a sum of floating-point numbers."""

_BYTES_PER_FLOW_AND_ROAD = 40


def _flows(network: RoadNetwork) -> Flows:
    def ends(here: np.ndarray, there: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        arms = (here == network.junction) & (there != network.junction)
        nodes, arm = np.unique(there[arms], return_inverse=True)
        return nodes, network.traffic * np.bincount(arm, network.capacities[arms], len(nodes))

    origins, inflow = ends(network.heads, network.tails)
    destinations, outflow = ends(network.tails, network.heads)
    origin, destination = np.nonzero(origins[:, None] != destinations)
    # No road carries more than the other side allows; this keeps "unlimited" ones out of the LP.
    limits = np.r_[np.minimum(inflow, outflow.sum()), np.minimum(outflow, inflow.sum())]
    return Flows(np.r_[origins, destinations], limits, origin.copy(), destination + len(origins))


@dataclass(frozen=True)
class Roads:
    """Roads keep the numbers that they have in the network; `usable[flow, road]` selects them."""

    size: int
    tails: np.ndarray
    heads: np.ndarray
    capacities: np.ndarray
    flows: Flows
    usable: np.ndarray

    @classmethod
    def of(cls, network: RoadNetwork) -> Self:
        """Every flow may use every road that avoids the junction and other flows' zones."""
        flows, tails, heads = _flows(network), network.tails, network.heads
        what = f"the tables of {len(flows):,} flows on {len(tails):,} roads"
        require_memory(len(flows) * len(tails) * _BYTES_PER_FLOW_AND_ROAD, what)
        usable = (tails != network.junction) & (heads != network.junction) & (tails != heads)
        usable = usable & (~network.zones[tails] | (tails == flows.nodes[flows.origin, None]))
        usable &= ~network.zones[heads] | (heads == flows.nodes[flows.destination, None])
        return cls(len(network.names), tails, heads, network.capacities, flows, usable)

    def ends(self, flow: int) -> tuple[int, int]:
        """The nodes where the flow's diversion starts and ends."""
        flows = self.flows
        return flows.nodes[flows.origin[flow]], flows.nodes[flows.destination[flow]]

    def distances(self, mask: np.ndarray, start: object, backward: bool = False) -> np.ndarray:
        """The fewest roads of `mask` from the nodes `start` to each node, or `backward` to them."""
        tails, heads = self.tails[mask], self.heads[mask]
        ends = (heads, tails) if backward else (tails, heads)
        return shortest_paths(self.size, *ends, np.ones(len(tails)), indices=start, min_only=True)

    def shortest_path(self, flow: int, mask: np.ndarray) -> list[int] | None:
        """A diversion with the fewest roads of `mask`."""
        node, destination = self.ends(flow)
        ahead = self.distances(mask, destination, backward=True)
        if np.isinf(ahead[node]):
            return None
        closer = np.flatnonzero(mask & (ahead[self.tails] == ahead[self.heads] + 1))
        closer = closer[np.argsort(self.capacities[closer], kind="stable")]
        widest = dict(zip(self.tails[closer].tolist(), closer.tolist(), strict=True))
        path = []
        while node != destination:
            path.append(widest[node])
            node = self.heads[path[-1]]
        return path

    @cached_property
    def lengths(self) -> np.ndarray:
        """By flow and road, the length of the shortest diversion through it; infinite if none."""
        lengths = np.full(self.usable.shape, np.inf)
        for flow, mask in enumerate(self.usable):
            origin, destination = self.ends(flow)
            behind, ahead = self.distances(mask, origin), self.distances(mask, destination, True)
            lengths[flow, mask] = (behind[self.tails] + 1 + ahead[self.heads])[mask]
        return lengths

    @cached_property
    def shortest(self) -> np.ndarray:
        """The length of each flow's shortest diversion, whatever the other flows do."""
        return self.lengths.min(axis=1)

    def wide_enough(self) -> Self:
        """Without roads that a flow overloads on its own, or that return to one of its ends."""
        flows = self.flows
        usable = self.usable & (flows.largest[:, None] <= self.capacities * ROUNDING)
        usable &= self.heads != flows.nodes[flows.origin, None]
        usable &= self.tails != flows.nodes[flows.destination, None]
        return replace(self, usable=usable)

    def no_longer_than(self, total: float) -> Self:
        """Without the roads of a flow that make all the diversions together longer than `total`."""
        longest = self.shortest + (total - self.shortest.sum())
        return replace(self, usable=np.isfinite(self.lengths) & (self.lengths <= longest[:, None]))

    def merged(self, far: np.ndarray) -> Self:
        """The relaxation in which the nodes of the mask `far` are one, crossed at no cost."""
        node = np.where(far, self.size, np.arange(self.size))
        tails, heads = node[self.tails], node[self.heads]
        usable = self.usable & (tails != heads)
        return replace(self, size=self.size + 1, tails=tails, heads=heads, usable=usable)

    def connects(self, path: Sequence[int]) -> bool:
        return np.array_equal(self.heads[path[:-1]], self.tails[path[1:]])

    def bottlenecks(self) -> list[int]:
        """The roads that would be overloaded if every flow took them that may."""
        return [
            road
            for road in np.flatnonzero(self.usable.any(axis=0)).tolist()
            if self.flows.worst_case(self.usable[:, road]) > self.capacities[road] * ROUNDING
        ]
