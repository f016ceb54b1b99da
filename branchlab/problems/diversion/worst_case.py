"""The subproblem of one road: the most traffic that a set of diverted flows can bring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from branchlab.jit import kernel

_NOTHING = 1e-10


@kernel
def _best_augmentation(
    origin: np.ndarray,
    destination: np.ndarray,
    weights: np.ndarray,
    quantities: np.ndarray,
    spare: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Bellman-Ford from the origins with room: each end's best gain, and the flow it came by."""
    gain = np.full(len(spare), -np.inf)
    via = np.full(len(spare), -1)
    for o in origin:
        if spare[o] > 0:
            gain[o] = 0.0
    changed = True
    while changed:
        changed = False
        for f in range(len(weights)):
            o, d = origin[f], destination[f]
            if weights[f] > 0 and gain[o] + weights[f] > gain[d] + _NOTHING:
                gain[d], via[d], changed = gain[o] + weights[f], f, True
            if quantities[f] > 0 and gain[d] - weights[f] > gain[o] + _NOTHING:
                gain[o], via[o], changed = gain[d] - weights[f], f, True
    return gain, via


@kernel
def transport(
    origin: np.ndarray, destination: np.ndarray, limits: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The transportation LP `max weights @ quantities`, by successive most gainful paths."""
    quantities, spare = np.zeros(len(weights)), limits.copy()
    while True:
        gain, via = _best_augmentation(origin, destination, weights, quantities, spare)
        last, most = -1, _NOTHING
        for d in destination:
            if spare[d] > 0 and gain[d] > most:
                last, most = d, gain[d]
        if last < 0:
            return quantities
        amount, first = spare[last], origin[via[last]]
        while via[first] >= 0:
            amount = min(amount, quantities[via[first]])
            first = origin[via[destination[via[first]]]]
        amount = min(amount, spare[first])
        spare[first] -= amount
        spare[last] -= amount
        raised = via[last]
        quantities[raised] += amount
        while origin[raised] != first:
            lowered = via[origin[raised]]
            raised = via[destination[lowered]]
            quantities[lowered] -= amount
            quantities[raised] += amount


@dataclass(frozen=True)
class Flows:
    """The traffic that crossed the junction: a flow from each origin to each other destination.

    An *end* is an origin or a destination; a node with roads both ways is two ends.

    Attributes
    ----------
    nodes, limits
        Each end's node, and the most traffic that its roads to or from the junction carry.
    origin, destination
        Each flow's two ends.
    """

    nodes: np.ndarray
    limits: np.ndarray
    origin: np.ndarray
    destination: np.ndarray

    def __len__(self) -> int:
        return len(self.origin)

    @cached_property
    def largest(self) -> np.ndarray:
        """The most that each flow can be on its own."""
        return np.minimum(self.limits[self.origin], self.limits[self.destination])

    def worst_quantities(self, weights: np.ndarray) -> np.ndarray:
        """The quantities of the flows with the greatest weighted sum: subproblems (5) and (10)."""
        return transport(self.origin, self.destination, self.limits, weights.astype(float))

    def worst_case(self, present: np.ndarray) -> float:
        """The most traffic on a road that carries the flows of the mask `present`."""
        return float(self.worst_quantities(present).sum())
