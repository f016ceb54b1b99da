"""A solution of the relaxation, as cuts, heuristics and branching read it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from branchlab.problems.tdtsp.graph.grid import Grid

_ZERO = 1e-9


@dataclass(frozen=True)
class Point:
    """A solution of the relaxation: column `k` has the arcs `arcs[starts[k]:starts[k + 1]]`.

    Unless it is `exact`, it is the bundle's *rough* solution, which meets the rows only to within
    about a tenth.
    """

    grid: Grid
    arcs: np.ndarray
    starts: np.ndarray
    weights: np.ndarray
    exact: bool = True

    @cached_property
    def arc_weights(self) -> np.ndarray:
        return np.repeat(self.weights, np.diff(self.starts))

    @cached_property
    def combined(self) -> np.ndarray:
        """The flow `x[u, v]` over all times (14)."""
        size = self.grid.size
        return np.bincount(self.arcs % size**2, self.arc_weights, size**2).reshape(size, size)

    @cached_property
    def timed(self) -> tuple[np.ndarray, np.ndarray]:
        """The time-expanded arcs in use, in order, and their flows."""
        arcs, inverse = np.unique(self.arcs, return_inverse=True)
        return arcs, np.bincount(inverse, self.arc_weights)

    def walks(self) -> list[np.ndarray]:
        """The arcs of walks from the depot to the depot that the flow decomposes into."""
        size = self.grid.size
        if (self.arcs[self.starts[1:] - 1] % size == 0).all():
            return np.split(self.arcs, self.starts[1:-1])
        left, walks = dict(zip(*(part.tolist() for part in self.timed), strict=True)), []
        leaving: dict[int, list[int]] = {}
        for arc in left:
            leaving.setdefault(arc // size, []).append(arc)
        while any(left[arc] > _ZERO for arc in leaving.get(0, ())):
            walk = [max(leaving[0], key=left.__getitem__)]
            while (head := walk[-1] % size) and (
                onward := leaving.get(int(self.grid.heads.flat[walk[-1]]) * size + head)
            ):
                walk.append(max(onward, key=left.__getitem__))
            amount = max(min(left[arc] for arc in walk), _ZERO)
            left.update({arc: left[arc] - amount for arc in walk})
            walks.append(np.array(walk))
        return walks
