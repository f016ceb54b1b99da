"""Sets of columns, and which of them a node allows: its *domain*."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from branchlab.jit import loop, unsigned
from branchlab.problems.tdtsp.graph.grid import Grid
from branchlab.problems.tdtsp.graph.links import AllowedGraph, Links, has_arc
from branchlab.problems.tdtsp.graph.neighbourhoods import Memories, forbidden


class Columns(NamedTuple):
    """Column `k` has the time-expanded arcs `arcs[starts[k]:starts[k + 1]]`."""

    arcs: np.ndarray
    starts: np.ndarray

    def select(self, chosen: np.ndarray) -> "Columns":
        lengths = self.starts[chosen + 1] - self.starts[chosen]
        ends = np.cumsum(lengths)
        shifts = np.repeat(self.starts[chosen] - ends + lengths, lengths)
        return Columns(self.arcs[np.arange(len(shifts)) + shifts], np.append(0, ends))

    def joined(self, other: "Columns") -> "Columns":
        starts = np.append(self.starts, self.starts[-1] + other.starts[1:])
        return Columns(np.append(self.arcs, other.arcs), starts)


NO_COLUMNS = Columns(np.empty(0, np.int64), np.zeros(1, np.int64))


@loop
def _outside(
    columns: Columns,
    numbers: np.ndarray,
    arrivals: np.ndarray,
    outgoing: Links,
    first: int,
    moves: np.ndarray,
    check_memory: bool,
    outside: np.ndarray,
) -> None:
    size = unsigned(len(moves))
    for k in range(len(numbers)):
        column = columns.arcs[columns.starts[numbers[k]] : columns.starts[numbers[k] + 1]]
        found = len(column) == 0 or (arrivals[column[-1]] < first and column[-1] % size == 0)
        for arc in column:
            if found:
                break
            bucket, head = divmod(unsigned(arc), size)
            found = not has_arc(outgoing, bucket, head)
        outside[k] = found or (check_memory and forbidden(moves, column))


@dataclass(frozen=True)
class Domain:
    """Walks use the arcs of `graph`, and end in cell `first` or later."""

    grid: Grid
    graph: AllowedGraph
    first: int

    def excludes(
        self, columns: Columns, numbers: np.ndarray, memories: Memories, *, check_memory: bool
    ) -> np.ndarray:
        """A mask over `numbers`. A column without arcs belongs to no domain."""
        outside = np.empty(len(numbers), bool)
        limits = self.grid.heads.ravel(), self.graph.outgoing, self.first
        _outside(columns, numbers, *limits, memories.moves, check_memory, outside)
        return outside

    def allowed(self, walks: Columns, memories: Memories) -> Columns:
        numbers = np.arange(len(walks.starts) - 1)
        return walks.select(numbers[~self.excludes(walks, numbers, memories, check_memory=True)])
