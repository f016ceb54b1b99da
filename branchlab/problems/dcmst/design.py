"""A spanning tree as arcs that lead away from the root, in whole units of length."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from branchlab.algorithms.layered import ResourceNetwork
from branchlab.algorithms.paths import shortest_paths
from branchlab.algorithms.refinement import RefinementSearch
from branchlab.core.solver import Solution
from branchlab.problems.common.rooted.design import ROOT, Design, Point, decimal_scale, whole
from branchlab.problems.dcmst.heuristic import construct, rehang
from branchlab.problems.dcmst.instance import Dcmst


@dataclass(frozen=True)
class Arborescence(Design):
    is_path: ClassVar[bool] = False

    @classmethod
    def of(cls, instance: Dcmst) -> Self:
        edges = [edge for edge in instance.edges if edge.length <= instance.limit]
        ends = np.array([edge.ends for edge in edges], np.int64).reshape(-1, 2)
        tails, heads = np.concatenate([ends, ends[:, ::-1]]).T
        costs = np.array([edge.cost for edge in edges] * 2)
        lengths = np.array([edge.length for edge in edges] * 2)
        # No path is longer than this, however large the limit.
        limit = np.array([min(instance.limit, np.ceil(lengths.max(initial=0)) * instance.vertices)])
        scale = decimal_scale(np.append(lengths, limit), limit[0])
        earliest = np.zeros(instance.vertices, np.int64)
        latest = earliest + whole(limit, scale, up=True)
        latest[ROOT] = 0
        network = ResourceNetwork(tails, heads, whole(lengths, scale), earliest, latest)
        return cls(network, costs, scale).with_arcs(heads != ROOT)

    @property
    def step(self) -> float:
        """Every tree costs a multiple of this."""
        return 1 / decimal_scale(self.costs, 1.0)

    def tightened(self, search: RefinementSearch) -> Self | None:
        """Drops arcs that end too far away, or are no better than the root's arc to their head."""
        network = self.network
        tails, heads, lengths = network.tails, network.heads, network.lengths
        nearest = shortest_paths(network.size, tails, heads, lengths, indices=ROOT)
        if np.any(nearest > network.latest):
            return None
        direct = network.leaving[ROOT]
        direct_cost, direct_length = np.full((2, network.size), np.inf)
        direct_cost[heads[direct]], direct_length[heads[direct]] = (
            self.costs[direct],
            lengths[direct],
        )
        arrival = nearest[tails] + lengths
        beaten = (direct_cost[heads] <= self.costs) & (direct_length[heads] <= arrival)
        design = replace(self, network=replace(network, earliest=nearest.astype(np.int64)))
        return design.with_arcs((arrival <= network.latest[heads]) & (~beaten | (tails == ROOT)))

    def guess(self, search: RefinementSearch, point: Point | None) -> None:
        costs = self.costs if point is None else self.costs * np.maximum(1 - point.x, 0)
        search.offer(*self.report(rehang(self, construct(self.network, costs, search), search)))

    def report(self, arcs: np.ndarray) -> tuple[float, Solution]:
        edges = np.column_stack([self.network.tails[arcs], self.network.heads[arcs]])
        return round(float(self.costs[arcs].sum()), 9), {"edges": edges.tolist()}
