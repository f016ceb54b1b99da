"""The master LP of both formulations: a column is a walk of the grid (28), or one of its arcs (13).

Rows are stated on arcs. The first `n * n` elements of a row are its coefficients on the combined
flows `x[u, v]`, and element `n * n + a` is its coefficient on the single time-expanded arc `a`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyscipopt import Variable
from scipy import sparse

from branchlab.jit import loop
from branchlab.problems.tdtsp.grid import Grid
from branchlab.problems.tdtsp.neighbourhoods import Memories, forbidden
from branchlab.problems.tdtsp.walks import Prices
from branchlab.scip.columns import PricedLp

_NOT_TIMED = np.empty((0, 0, 0))
_ZERO = 1e-9


@dataclass(frozen=True)
class Point:
    """A solution of the relaxation: column `k` has the arcs `arcs[starts[k]:starts[k + 1]]`."""

    grid: Grid
    arcs: np.ndarray
    starts: np.ndarray
    weights: np.ndarray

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


@dataclass(frozen=True)
class Domain:
    """Walks use arc `(u, v)` up to cell `latest[u, v]`, and end in the cells `first..last`."""

    latest: np.ndarray
    first: int
    last: int


@loop
def _outside(
    arcs: np.ndarray,
    starts: np.ndarray,
    numbers: np.ndarray,
    arrivals: np.ndarray,
    latest: np.ndarray,
    ends: tuple[int, int],
    moves: np.ndarray,
    check_memory: bool,
    outside: np.ndarray,
) -> None:
    size = np.uint32(len(latest))
    for k in range(len(numbers)):
        column = arcs[starts[numbers[k]] : starts[numbers[k] + 1]]
        end = arrivals[column[-1]]
        found = end > ends[1] or (end < ends[0] and column[-1] % size == 0)
        for arc in column:
            if found:
                break
            node, head = divmod(np.uint32(arc), size)
            found = node // size > latest[node % size, head]
        outside[k] = found or (check_memory and forbidden(moves, column))


def _grown(array: np.ndarray, length: int) -> np.ndarray:
    return array if length <= len(array) else np.resize(array, 2 * length)


class Master:
    """Rows, columns and duals.

    Attributes
    ----------
    sides
        Each row is `>= side` or `= side`. The first `n` say that each vertex is left once.
    count
        The number of columns priced so far.
    """

    def __init__(self, lp: PricedLp, grid: Grid, spare: Variable, *, by_arcs: bool) -> None:
        """`spare` is a costly variable that satisfies every row, so no LP is infeasible."""
        self.lp, self.grid, self.by_arcs, self.spare = lp, grid, by_arcs, spare
        self.sides, self._least = np.empty(0), np.empty(0)
        self._rows = sparse.csr_array((0, grid.size**2))
        self._is_timed = np.empty(0, bool)
        self._flow_rows = range(0)
        self._arcs, self._starts, self.count = np.empty(0, np.int64), np.zeros(1, np.int64), 0
        self._swept = 1 << 20

    def open(self) -> None:
        """Put the rows that define the problem into the LP."""
        rows = list(self._cover_rows())
        if self.by_arcs:
            self._flow_rows = self._conservation_rows()
        for row in [*rows, *self._flow_rows]:
            self.lp.offer_row(row, force=True)

    def _cover_rows(self) -> range:
        size = self.grid.size
        leaving = sparse.csr_array(np.repeat(np.eye(size), size, axis=1))
        return self.add_rows("cover", np.ones(size), leaving, equations=True)

    def _conservation_rows(self) -> range:
        balance = conservation(self.grid)
        shifted = sparse.hstack([sparse.csr_array((balance.shape[0], self.grid.size**2)), balance])
        return self.add_rows("flow", np.zeros(balance.shape[0]), shifted.tocsr(), equations=True)

    def add_rows(
        self, name: str, sides: np.ndarray, rows: sparse.csr_array, *, equations: bool = False
    ) -> range:
        """Create rows, with their coefficients on the columns so far."""
        combined = self.grid.size**2
        is_timed = np.diff(rows[:, combined:].indptr) > 0
        self._is_timed = np.append(self._is_timed, is_timed)
        width = combined + self.grid.heads.size * bool(self._is_timed.any())
        rows.resize((len(sides), width))
        self._rows.resize((len(self.sides), width))
        self._rows = sparse.vstack([self._rows, rows], format="csr")
        self._by_element = self._rows.tocsc()
        self._transposed = self._by_element.T
        self._combined = self._transposed[:combined]
        self.sides = np.append(self.sides, sides)
        self._least = np.append(self._least, np.full(len(sides), -np.inf if equations else 0.0))
        variables, numbers = self.lp.columns(free_only=False)
        elements, starts = self._elements(*self.columns(numbers))
        incidence = sparse.csc_array(
            (np.ones(len(elements)), elements, starts), (width, len(numbers))
        )
        entries = (rows @ incidence).tocsr()
        return self.lp.new_rows(name, sides, variables, entries, self.spare, equations=equations)

    def _elements(self, arcs: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        combined = self.grid.size**2
        if self._rows.shape[1] == combined:
            return arcs % combined, starts
        return np.column_stack([arcs % combined, arcs + combined]).ravel(), 2 * starts

    def add_columns(self, arcs: np.ndarray, starts: np.ndarray) -> None:
        costs = np.add.reduceat(self.grid.costs(arcs), starts[:-1])
        columns = costs, *self._elements(arcs, starts), self.count
        self.lp.add_columns(self._by_element, *columns, transient=not self.by_arcs)
        used, count = self._starts[self.count], self.count + len(costs)
        self._arcs, self._starts = (
            _grown(self._arcs, used + len(arcs)),
            _grown(self._starts, count + 1),
        )
        self._arcs[used : used + len(arcs)] = arcs
        self._starts[self.count : count + 1] = used + starts
        self.count = count
        if used > 2 * self._swept:
            self._sweep()

    def _sweep(self) -> None:
        """Forget the arcs of the columns that SCIP has deleted."""
        alive = np.zeros(self.count, bool)
        alive[self.lp.columns(free_only=False)[1]] = True
        lengths = np.diff(self._starts[: self.count + 1])
        self._arcs = self._arcs[: lengths.sum()][np.repeat(alive, lengths)]
        self._starts = np.append(0, np.cumsum(lengths * alive))
        self._swept = max(self._swept, len(self._arcs))

    def columns(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The arcs and starts of the columns with these numbers."""
        return select(self._arcs, self._starts, numbers)

    def point(self) -> Point:
        numbers, weights = self.lp.solution()
        return Point(self.grid, *self.columns(numbers), weights)

    def duals(self) -> np.ndarray:
        return np.maximum(self.lp.duals(), self._least)

    def for_walks(self, duals: np.ndarray, *, timed: bool = True) -> np.ndarray:
        """`duals` for today's rows, less those of flow conservation, which cancel along a walk."""
        duals = np.append(duals, np.zeros(len(self.sides) - len(duals)))
        duals[self._flow_rows.start : self._flow_rows.stop] = 0
        return duals if timed else np.where(self._is_timed, 0.0, duals)

    def prices(self, duals: np.ndarray, first: int = 0) -> Prices:
        """Reduced costs (18), for walks that end in cell `first` or later."""
        grid, combined = self.grid, self.grid.size**2
        arcs = grid.arc_costs - (self._combined @ duals).reshape(grid.size, grid.size)
        timed = _NOT_TIMED
        if duals[self._is_timed].any():
            timed = (self._transposed @ -duals)[combined:].reshape(grid.heads.shape)
        return Prices(arcs, timed, np.append(np.full(first, np.inf), grid.finish[first:]))

    def reduced_costs(self, duals: np.ndarray, arcs: np.ndarray) -> np.ndarray:
        prices, costs = self.prices(duals), self.grid.costs(arcs)
        costs += (prices.arcs - self.grid.arc_costs).ravel()[arcs % self.grid.size**2]
        return costs + prices.timed.ravel()[arcs] if len(prices.timed) else costs

    def confine(self, domain: Domain, memories: Memories, *, check_memory: bool) -> np.ndarray:
        """Fix the columns outside `domain` to 0 at the current node, and give their numbers."""
        variables, numbers = self.lp.columns(free_only=True)
        outside = np.empty(len(numbers), bool)
        limits = self.grid.heads.ravel(), domain.latest, (domain.first, domain.last)
        _outside(self._arcs, self._starts, numbers, *limits, memories.moves, check_memory, outside)
        self.lp.forbid(variables[outside])
        return numbers[outside]


def select(
    arcs: np.ndarray, starts: np.ndarray, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The arcs and starts of the `chosen` columns."""
    lengths = starts[chosen + 1] - starts[chosen]
    ends = np.cumsum(lengths)
    positions = np.arange(lengths.sum()) + np.repeat(starts[chosen] - ends + lengths, lengths)
    return arcs[positions], np.append(0, ends)


def conservation(grid: Grid) -> sparse.csr_array:
    """Outflow less inflow at each copy of a customer, by time-expanded arc."""
    arcs = grid.arcs
    _, tails, heads = grid.split(arcs)
    leaving, entering = arcs[tails > 0], arcs[heads > 0]
    arrivals = grid.heads.ravel()[entering].astype(np.int64) * grid.size + entering % grid.size
    copies, rows = np.unique(np.append(leaving // grid.size, arrivals), return_inverse=True)
    signs = np.repeat([1.0, -1.0], [len(leaving), len(entering)])
    entries = signs, (rows, np.append(leaving, entering))
    return sparse.csr_array(entries, shape=(len(copies), grid.heads.size))
