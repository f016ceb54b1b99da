"""The problem that the methods of this package solve, and what a family adds to it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from branchlab.algorithms.layered import Groups, LayeredGraph, ResourceNetwork
from branchlab.algorithms.refinement import RefinementSearch
from branchlab.core.solver import Solution

ROOT = 0
UNREACHED = -1
SUPPORT = 1e-6
"""An LP value above this is not zero."""

LARGEST_LEVEL = 1e15
_MOST_DECIMALS = 9


def decimal_scale(values: np.ndarray, largest: float) -> int:
    """The least power of ten that makes `values` whole; failing that, the largest that is safe.

    `largest` is the largest sum that has to be held exactly.
    """
    scale = 1
    while scale < 10**_MOST_DECIMALS and 10 * scale * largest <= LARGEST_LEVEL:
        if np.array_equal(np.rint(values * scale) / scale, values):
            break
        scale *= 10
    return scale


def whole(values: np.ndarray, scale: int, up: bool = False) -> np.ndarray:
    """`values * scale` as integers; rounded down, or `up`, where decimals are left over."""
    nearest = np.rint(values * scale)
    rounded = np.ceil(values * scale) if up else np.floor(values * scale)
    return np.where(nearest / scale == values, nearest, rounded).astype(np.int64)


@dataclass(frozen=True)
class Point:
    """A solution of a relaxation: the value `z` of each arc of a layered graph."""

    graph: LayeredGraph
    z: np.ndarray

    @property
    def x(self) -> np.ndarray:
        """The value of each arc of the network."""
        return np.bincount(self.graph.arcs, self.z, len(self.graph.network.tails))


@dataclass(frozen=True)
class Design(ABC):
    """Choose one arc into each vertex but the root, so that all are reached within their limits.

    Attributes
    ----------
    network
        No arc enters the root, and no two arcs are parallel.
    costs
        For each arc.
    scale
        The levels in one unit of the instance.
    is_path
        Whether the arcs have to form a path to the last vertex.
    """

    network: ResourceNetwork
    costs: np.ndarray
    scale: int
    is_path: ClassVar[bool]

    @abstractmethod
    def tightened(self, search: RefinementSearch) -> Self | None:
        """A smaller design with the same better solutions; `None` if it finds that there are none.

        Each vertex of the result can be reached from the root.
        """

    @abstractmethod
    def guess(self, search: RefinementSearch, point: Point | None) -> None:
        """Offer the search a heuristic solution, near `point` if there is one."""

    @abstractmethod
    def report(self, arcs: np.ndarray) -> tuple[float, Solution]:
        """The objective of a feasible choice of arcs, and the choice in the family's terms."""

    def least_cost(self) -> float:
        """A bound: the cheapest arc into each vertex."""
        entering = self.network.entering
        return float(np.minimum.reduceat(self.costs[entering.order], entering.first[1:-1]).sum())

    def with_arcs(self, kept: np.ndarray) -> Self:
        return replace(self, network=self.network.with_arcs(kept), costs=self.costs[kept])

    def levels(self, arcs: np.ndarray) -> np.ndarray:
        """The level at which a choice of arcs reaches each vertex, or `UNREACHED`."""
        network = self.network
        children: dict[int, list[tuple[int, int]]] = {}
        ends = (network.tails[arcs], network.heads[arcs], network.lengths[arcs])
        for tail, head, length in np.column_stack(ends).tolist():
            children.setdefault(tail, []).append((head, length))
        earliest, level = network.earliest.tolist(), [UNREACHED] * network.size
        level[ROOT], queue = earliest[ROOT], [ROOT]
        for tail in queue:
            for head, length in children.pop(tail, ()):
                level[head] = max(earliest[head], level[tail] + length)
                queue.append(head)
        return np.array(level)

    def offer(self, search: RefinementSearch, x: np.ndarray) -> bool:
        """Offer the search the arcs whose `x` is 1, if they are a solution."""
        arcs = np.flatnonzero(x > 0.5)
        level = self.levels(arcs)
        feasible = bool(np.all((level != UNREACHED) & (level <= self.network.latest)))
        if feasible:
            search.offer(*self.report(arcs))
        return feasible

    def late_paths(self, arcs: np.ndarray) -> Iterator[np.ndarray]:
        """Shortest runs of the chosen arcs that end too late however early they start."""
        network = self.network
        into = Groups(network.heads[arcs], network.size)
        for end in np.flatnonzero(self.levels(arcs) > network.latest):
            path, vertex, deadline = [], end, network.latest[end]
            while network.earliest[vertex] <= deadline:
                path.append(arcs[into[vertex][0]])
                vertex, deadline = network.tails[path[-1]], deadline - network.lengths[path[-1]]
                if deadline > network.latest[vertex]:
                    break  # an earlier vertex is late too, and gives the shorter run
            else:
                yield np.array(path[::-1])
