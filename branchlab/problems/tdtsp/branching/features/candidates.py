"""What features are computed from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from branchlab.algorithms.dense import weighted
from branchlab.problems.tdtsp.master.columns import Columns
from branchlab.problems.tdtsp.master.point import Point
from branchlab.problems.tdtsp.pricing.pricer import Pricing

TINY = 1e-9

Named = dict[str, np.ndarray | float]
"""Each feature's value for each candidate, or for all alike."""


@dataclass(frozen=True)
class Candidates:
    """Arcs at the node that `pricing` is at, with their (down, up) pseudocosts and observations."""

    pricing: Pricing
    point: Point
    arcs: np.ndarray
    pseudocosts: np.ndarray
    observations: np.ndarray

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The tails and the heads."""
        return np.divmod(self.arcs, self.pricing.grid.size)

    @cached_property
    def unit(self) -> float:
        """The cost of an average arc."""
        return max(self.pricing.node.dual_bound, TINY) / self.pricing.grid.size

    @cached_property
    def walks(self) -> tuple[Columns, np.ndarray, np.ndarray]:
        """The bundle or else the LP's columns, their weights, and their reduced costs."""
        node, master, point = self.pricing.node, self.pricing.master, self.point
        walks, weights = node.walks, node.weights
        if not len(weights):
            walks, weights = Columns(point.arcs, point.starts), point.weights / point.weights.sum()
        prizes = weighted(master.shortfalls(walks).T, master.for_walks(node.duals))
        costs = master.costs(walks) + prizes
        return walks, weights, costs - costs.min()
