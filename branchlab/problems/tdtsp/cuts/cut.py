"""A valid inequality on the arcs of the time-expanded graph."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from branchlab.problems.tdtsp.master.point import Point

VIOLATED = 1e-2
"""Smaller violations are not worth a row."""
SUPPORT = 1e-6


@dataclass(frozen=True, eq=False)
class Cut:
    """`combined[u, v] * x[u, v] + weights * x[arcs] >= side`, summed; `arcs` are in order."""

    side: float
    combined: np.ndarray | None = None
    arcs: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def timed(cls, side: float, plus: np.ndarray, minus: np.ndarray) -> Self:
        """`x(plus) - x(minus) >= side` for two disjoint sets of time-expanded arcs."""
        arcs = np.append(plus, minus).astype(np.int64)
        order = np.argsort(arcs)
        return cls(side, None, arcs[order], np.where(order < len(plus), 1.0, -1.0))

    def violation(self, point: Point) -> float:
        activity = 0.0 if self.combined is None else (self.combined * point.combined).sum()
        if len(self.arcs):
            used, flows = point.timed
            positions = np.searchsorted(self.arcs, used).clip(max=len(self.arcs) - 1)
            activity += (self.weights[positions] * flows)[self.arcs[positions] == used].sum()
        return float(self.side - activity)

    def entries(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The elements and coefficients of the cut as a row of the master."""
        combined = np.empty(0) if self.combined is None else self.combined.ravel()
        present = np.flatnonzero(combined)
        return np.append(present, self.arcs + size * size), np.append(
            combined[present], self.weights
        )
