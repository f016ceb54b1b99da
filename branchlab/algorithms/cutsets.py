"""Separation of cut-set rows: one unit must enter every set that holds a target and no source."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from branchlab.algorithms.flows import FlowNetwork
from branchlab.scip.rows import Row

_SUPPORT = 1e-7
_NEVER_CUT = 2.0


class CutSets:
    """The cut-set rows of a directed graph on the vertices `0..size-1`.

    Parameters
    ----------
    variables
        For each arc, the position of its variable among the values; by default the arc's own.
        The two directions of an edge may share one.
    """

    def __init__(
        self, size: int, tails: ArrayLike, heads: ArrayLike, variables: ArrayLike | None = None
    ) -> None:
        self.size = size
        self.tails, self.heads = np.asarray(tails, np.int64), np.asarray(heads, np.int64)
        own = np.arange(len(self.tails))
        self.variables = own if variables is None else np.asarray(variables, np.int64)

    def rows(
        self,
        values: np.ndarray,
        pairs: Iterable[tuple[int, ArrayLike]],
        *,
        violation: float = 1e-3,
        nested: int = 1,
    ) -> list[Row]:
        """Distinct rows that `values` miss by more than `violation`.

        Parameters
        ----------
        pairs
            `(source, target)`. A target is a vertex, or several of which one has to be reached,
            such as the copies of a vertex in a layered graph.
        nested
            The most rows for one pair. After each row its arcs count as full, so that the next
            row shares no arc with it.
        """
        found = self.sets(values, pairs, violation=violation, nested=nested)
        return [Row(self.entering(inside), lower=1.0) for inside in found]

    def entering(self, inside: np.ndarray) -> np.ndarray:
        """The variables of the arcs into the vertices of the mask `inside`."""
        return self.variables[inside[self.heads] & ~inside[self.tails]]

    def sets(
        self,
        values: np.ndarray,
        pairs: Iterable[tuple[int, ArrayLike]],
        *,
        violation: float = 1e-3,
        nested: int = 1,
    ) -> Iterator[np.ndarray]:
        """The sets behind `rows`, as masks: the smallest around each target."""
        capacities = values[self.variables]
        demands = [(source, np.asarray(target, np.int64).reshape(-1)) for source, target in pairs]
        seen: set[bytes] = set()
        for depth in range(nested):
            beyond = []
            for source, inside in self._minimum_cuts(capacities, demands, 1 - violation):
                if inside.tobytes() in seen:
                    continue
                seen.add(inside.tobytes())
                yield inside
                if depth + 1 < nested:
                    # Filling the cut's arcs is the same as moving the target out to their tails.
                    target = np.union1d(np.flatnonzero(inside), self.tails[inside[self.heads]])
                    if source not in target:
                        beyond.append((source, target))
            demands = beyond

    def _minimum_cuts(
        self, capacities: np.ndarray, demands: list[tuple[int, np.ndarray]], below: float
    ) -> Iterator[tuple[int, np.ndarray]]:
        if not demands:
            return
        # Only the support can carry flow. Each target gets a sink of its own beyond the graph.
        used = np.flatnonzero(capacities > _SUPPORT)
        members = np.concatenate([target for _, target in demands])
        sinks = self.size + np.repeat(np.arange(len(demands)), [len(t) for _, t in demands])
        network = FlowNetwork(
            self.size + len(demands),
            np.concatenate([self.tails[used], members]),
            np.concatenate([self.heads[used], sinks]),
        )
        support = np.concatenate([capacities[used], np.full(len(members), _NEVER_CUT)])
        for sink, (source, _) in enumerate(demands, start=self.size):
            side = network.cut_below(support, source, sink, below, near_sink=True)
            if side is not None:
                yield source, ~side[: self.size]
