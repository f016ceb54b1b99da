"""The best tour so far, and what a better one has to beat."""

from collections.abc import Callable

import numpy as np

from branchlab.problems.tdtsp.graph.network import RoadNetwork, latest_end, makespan

_IMPROVEMENT = 1e-8
"""The relative improvement that counts, where makespans are not whole numbers."""


class Incumbent:
    """Tours are always judged on the true travel times.

    Attributes
    ----------
    integral
        Whether every makespan is known to be a whole number.
    announce
        Is told the makespan of each new best tour.
    """

    def __init__(self, network: RoadNetwork) -> None:
        self.network, self.integral = network, False
        self.tour: np.ndarray | None = None
        self.value = np.inf
        self.announce: Callable[[float], None] = lambda _: None
        self._latest_end = latest_end(network)

    def offer(self, tour: np.ndarray | None) -> bool:
        """Keep `tour`, the vertices from 0 to 0, if it is the best so far."""
        if tour is None or (value := makespan(self.network, tour)) >= self.value:
            return False
        self.tour, self.value = tour.copy(), value
        self.announce(value)
        return True

    def offer_walks(self, arcs: np.ndarray, starts: np.ndarray) -> None:
        """Offer those of the time-expanded walks that are tours."""
        size = self.network.size
        for start in starts[:-1][np.diff(starts) == size]:
            if len(set(heads := (arcs[start : start + size] % size).tolist())) == size:
                self.offer(np.array([0, *heads]))

    @property
    def horizon(self) -> float:
        """A time by which an optimal tour is over."""
        return min(self.value, self._latest_end)

    @property
    def target(self) -> float:
        """The greatest makespan that would be an improvement, with room for rounding errors."""
        if self.tour is None:
            return self.horizon * (1 + _IMPROVEMENT) + _IMPROVEMENT
        return self.value - (0.999 if self.integral else _IMPROVEMENT * self.value)

    @property
    def cutoff(self) -> float:
        """A bound that ends the search."""
        return self.value if self.tour is not None else 1.001 * self.horizon + 1e-3

    def rounded(self, bound: float) -> float:
        """What a lower bound proves, given the target and whole makespans."""
        if bound > self.target:
            return self.cutoff
        return float(np.ceil(bound - 1e-3)) if self.integral else bound
