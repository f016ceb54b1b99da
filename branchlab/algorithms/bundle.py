"""Stabilised column generation by a proximal bundle method.

Until the columns can meet the rows, the LP's duals point nowhere useful, and even then
they jump about. The bundle keeps the duals near the best ones, and needs far fewer rounds.

The best duals are the *centre*. A column's *shortfall* in a row is the row's side less its
coefficient, and the *lack* is the shortfall of the bundle's mixture of columns. The *reach* is how
far a shortfall of 1 moves a dual, and the *room* is how much the bound may still rise near here.
"""

from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from branchlab.algorithms.dense import weighted
from branchlab.algorithms.proximal import propose

_KEPT_COLUMNS = 250
_FIRST_REACH, _LONGEST_REACH = 0.2, 100.0
"""In units, which `Bundle` defines."""
_LONGER, _SHORTER = 1.5, 0.85
_ACCURACY, _FINEST = 0.3, 0.01
"""A step may miss this share of what there is to gain, and at least this much of a unit."""
_SHORTFALL_WORTH = 0.15
"""What a shortfall of 1 is taken to add to the bound in the end, in units."""
_NO_DUAL, _AMPLE, _NO_WEIGHT = 0.01, 0.15, 1e-3


class ColumnSet(Protocol):
    """Columns in an order. The bundle never looks inside them."""

    def select(self, chosen: np.ndarray) -> Self:
        """Those at the positions `chosen`."""

    def joined(self, other: Self) -> Self:
        """These, and then the others."""


C = TypeVar("C", bound=ColumnSet)
C_contra = TypeVar("C_contra", bound=ColumnSet, contravariant=True)


class DualisedRows(Protocol[C_contra]):
    """The rows that a convex combination of columns has to meet. The first is the convexity row.

    Attributes
    ----------
    least_duals
        0 for a row `>= side`, and minus infinity for an equation.
    """

    least_duals: np.ndarray

    def costs(self, columns: C_contra) -> np.ndarray:
        """The cost of each column."""

    def shortfalls(self, columns: C_contra) -> np.ndarray:
        """For each column, the sides of the rows less its coefficients."""


class Bundle(Generic[C]):
    """Columns, and the duals that they suggest next.

    Price under `duals`, pass the result to `learn`, and repeat until `within` holds.

    Parameters
    ----------
    rows
        They must stay as they are while the bundle is in use.
    relaxed
        A mask of the rows that get a dual, the first among them. Each column meets the others.
    columns, duals
        What is known at the start. There need be no column.
    cutoff
        The cost of a good solution.
    parts
        About how many elements a solution has, such as the arcs of a tour. The cost of an average
        one is the *unit* in which steps are measured.

    Attributes
    ----------
    duals, weights
        Where to price next, and the weights of the `columns` in the solution that goes with it.
    """

    def __init__(
        self,
        rows: DualisedRows[C],
        relaxed: np.ndarray,
        columns: C,
        duals: np.ndarray,
        cutoff: float,
        parts: int,
    ) -> None:
        self.rows, self.columns, self.duals = rows, columns, duals
        self._relaxed, self._cutoff, self._parts = relaxed, cutoff, parts
        self._costs, self._shortfalls = rows.costs(columns), rows.shortfalls(columns)
        self.weights = np.empty(0)
        self._centre, self._bound, self._promised = duals, -np.inf, np.inf
        self._reach, self._room = _FIRST_REACH, self._unit

    @property
    def _unit(self) -> float:
        """The cost of an average part. Without a good solution, the bound tells it better."""
        length = min(self._cutoff, 1.2 * abs(self._bound) + 0.02 * self._cutoff)
        return length / self._parts

    def learn(self, found: C, bound: float) -> None:
        """Take the best columns under `duals` and the bound there, and move `duals` on."""
        if len(self.weights):
            hoped = max(self._promised - self._bound, 0.0)
            if bound >= self._promised - hoped / 2 - _FINEST * self._unit / 10:
                self._reach = min(self._reach * _LONGER, _LONGEST_REACH)
            elif bound < self._bound - hoped:
                self._reach *= _SHORTER
        if bound > self._bound:
            self._centre, self._bound = self.duals, bound
        lack = self._lack() if len(self.weights) else self.rows.shortfalls(found).mean(axis=0)
        self._renew(found)
        self._step(self._rows_in_play(lack))

    def _renew(self, found: C) -> None:
        values = self._costs + weighted(self._shortfalls.T, self.duals)
        kept = np.argsort(values, kind="stable")[:_KEPT_COLUMNS]
        self.columns = self.columns.select(kept).joined(found)
        self._costs = np.append(self._costs[kept], self.rows.costs(found))
        self._shortfalls = np.vstack([self._shortfalls[kept], self.rows.shortfalls(found)])

    def _rows_in_play(self, lack: np.ndarray) -> np.ndarray:
        """Each row costs time, so of the cuts without a dual only the most violated take part."""
        idle = (self.rows.least_duals == 0) & (self._centre < _NO_DUAL * self._unit)
        pressing = np.flatnonzero(idle & (lack > -_AMPLE))
        idle[pressing[np.argsort(-lack[pressing], kind="stable")[: self._parts]]] = False
        return np.flatnonzero(self._relaxed & ~idle)

    def _step(self, rows: np.ndarray) -> None:
        centre, least, unit = self._centre[rows], self.rows.least_duals[rows], self._unit
        shortfalls = np.ascontiguousarray(self._shortfalls[:, rows])
        values = self._costs + weighted(shortfalls.T, centre)
        accuracy = max(_ACCURACY * min(self._room, 3 * unit), _FINEST * unit)
        gaps = accuracy / _ACCURACY, accuracy
        change, self.weights = propose(values, shortfalls, centre - least, self._reach * unit, gaps)
        self.duals = np.zeros_like(self._centre)
        self.duals[rows] = np.maximum(centre + change, least)
        values += weighted(shortfalls.T, change)
        self._promised, self._room = values.min(), max(self.weights @ values - self._bound, 0.0)

    def _lack(self) -> np.ndarray:
        return weighted(self._shortfalls, self.weights)

    def within(self, share: float) -> bool:
        """Whether the bound is likely to rise by no more than this share of a solution's cost."""
        unmet = np.maximum(self._lack(), self.rows.least_duals)[self._relaxed]
        room = self._room / self._unit + _SHORTFALL_WORTH * np.linalg.norm(unmet)
        return bool(room <= share * self._parts)

    def solution(self) -> tuple[C, np.ndarray]:
        """The columns that carry weight, and their weights."""
        used = np.flatnonzero(self.weights >= min(_NO_WEIGHT, self.weights.max()))
        return self.columns.select(used), self.weights[used] / self.weights[used].sum()
