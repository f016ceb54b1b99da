"""Stabilised column generation by a proximal bundle method.

Until the columns can cover each vertex once, the LP's duals point nowhere useful, and even then
they jump about. The bundle keeps the duals near the best ones, and needs far fewer rounds.
"""

import numpy as np

from branchlab.problems.tdtsp.columns import Columns
from branchlab.problems.tdtsp.dense import weighted
from branchlab.problems.tdtsp.master import Master
from branchlab.problems.tdtsp.proximal import propose

_KEPT_WALKS = 250
_FIRST_REACH, _LONGEST_REACH = 0.2, 100.0
"""How far a shortfall of 1 moves a dual, in average arcs."""
_LONGER, _SHORTER = 1.5, 0.85
_ACCURACY, _FINEST = 0.3, 0.01
"""A step may miss this share of what there is to gain, and at least this much of an average arc."""
_SHORTFALL_WORTH = 0.15
"""What a shortfall of 1 is taken to add to the bound in the end, in average arcs."""
_NO_DUAL, _AMPLE, _NO_WEIGHT = 0.01, 0.15, 1e-3


class Bundle:
    """Walks, and the duals that they suggest next.

    Attributes
    ----------
    duals, weights
        Where to search next, and the weights of the `walks` in the solution that goes with it.
    """

    def __init__(self, master: Master, walks: Columns, duals: np.ndarray, cutoff: float) -> None:
        self.master, self.walks, self.duals, self._cutoff = master, walks, duals, cutoff
        self._costs, self._shortfalls = master.costs(walks), master.shortfalls(walks)
        self.weights = np.empty(0)
        self._centre, self._bound, self._promised = duals, -np.inf, np.inf
        self._reach, self._room = _FIRST_REACH, self._unit

    @property
    def _unit(self) -> float:
        """The cost of an average arc. Without a good tour, the bound tells it better."""
        length = min(self._cutoff, 1.2 * abs(self._bound) + 0.02 * self._cutoff)
        return length / self.master.grid.size

    def learn(self, found: Columns, bound: float) -> None:
        """Take the best walks under `duals` and the bound there, and move `duals` on."""
        if len(self.weights):
            hoped = max(self._promised - self._bound, 0.0)
            if bound >= self._promised - hoped / 2 - _FINEST * self._unit / 10:
                self._reach = min(self._reach * _LONGER, _LONGEST_REACH)
            elif bound < self._bound - hoped:
                self._reach *= _SHORTER
        if bound > self._bound:
            self._centre, self._bound = self.duals, bound
        lack = self._lack() if len(self.weights) else self.master.shortfalls(found).mean(axis=0)
        self._renew(found)
        self._step(self._rows_in_play(lack))

    def _renew(self, found: Columns) -> None:
        values = self._costs + weighted(self._shortfalls.T, self.duals)
        kept = np.argsort(values, kind="stable")[:_KEPT_WALKS]
        self.walks = self.walks.select(kept).joined(found)
        self._costs = np.append(self._costs[kept], self.master.costs(found))
        self._shortfalls = np.vstack([self._shortfalls[kept], self.master.shortfalls(found)])

    def _rows_in_play(self, lack: np.ndarray) -> np.ndarray:
        """Each row costs time, so of the cuts without a dual only the most violated take part."""
        idle = (self.master.least_duals == 0) & (self._centre < _NO_DUAL * self._unit)
        pressing = np.flatnonzero(idle & (lack > -_AMPLE))
        idle[pressing[np.argsort(-lack[pressing], kind="stable")[: self.master.grid.size]]] = False
        return np.flatnonzero(self.master.bears_on_walks & ~idle)

    def _step(self, rows: np.ndarray) -> None:
        centre, least, unit = self._centre[rows], self.master.least_duals[rows], self._unit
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
        """Whether the bound is likely to rise by no more than this share of a tour's length."""
        unmet = np.maximum(self._lack(), self.master.least_duals)[self.master.bears_on_walks]
        room = self._room / self._unit + _SHORTFALL_WORTH * np.linalg.norm(unmet)
        return bool(room <= share * self.master.grid.size)

    def solution(self) -> tuple[Columns, np.ndarray]:
        """The walks that carry weight, and their weights."""
        used = np.flatnonzero(self.weights >= min(_NO_WEIGHT, self.weights.max()))
        return self.walks.select(used), self.weights[used] / self.weights[used].sum()
