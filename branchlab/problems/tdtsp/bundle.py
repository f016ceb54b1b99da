"""Stabilised column generation by a proximal bundle method.

Until the columns can cover each vertex once, the LP's duals point nowhere useful, and even then they
jump about. The bundle keeps the duals near the best ones, and needs a third of the rounds.
"""

import numpy as np

from branchlab.problems.tdtsp.master import Columns, Master
from branchlab.problems.tdtsp.proximal import propose

import os, json
K = dict(reach=0.2, soft=0.3, minsoft=0.01, keep=250, up=1.5, down=0.85, res=0.15, wmin=1e-3, log=0, every=3,pw=1,pl=1,add=1,rootw=2000, beamw=50000, nodew=100, minw=40000, share=50, cut=0.15, ent=200,sa=25,rise=0.02) | json.loads(os.environ.get('K','{}'))


_NO_DUAL, _AMPLE = 0.01, 0.15


def _weighted(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`weights @ rows`, without the threads of BLAS."""
    return np.einsum("k,ki->i", weights, rows)


class Bundle:
    """Walks, and the duals that they suggest next.

    Attributes
    ----------
    duals, weights
        Where to search next, and the weight of each of the `walks` in the solution that goes with it.
    """

    def __init__(self, master: Master, walks: Columns, duals: np.ndarray, unit: float) -> None:
        """`unit` is the cost of an average arc."""
        self.master, self.walks, self.duals, self._unit = master, walks, duals, unit
        self._costs, self._shortfalls = master.costs(walks), master.shortfalls(walks)
        self.weights = np.zeros(len(self._costs))
        self._centre, self._bound, self._promised = duals, -np.inf, np.inf
        self._reach, self._room = K["reach"] * unit, unit

    def learn(self, found: Columns, bound: float) -> None:
        """Take the best walks under `duals` and the bound there, and move `duals` on."""
        rise, hoped = bound - self._bound, self._promised - self._bound
        if rise > 0:
            self._reach *= K["up"] if rise > hoped / 2 else 1
            self._centre, self._bound = self.duals, bound
        elif -rise > hoped:
            self._reach *= K["down"]
        rows, least = self._rows_in_play(), self.master.least_duals
        self._keep(K["keep"], found)
        centre, shortfalls = self._centre[rows], np.ascontiguousarray(self._shortfalls[:, rows])
        values = self._costs + _weighted(shortfalls.T, centre)
        accuracy = max(K["soft"] * min(self._room, 3 * self._unit), K["minsoft"] * self._unit)
        gaps = accuracy / K["soft"], accuracy
        change, self.weights = propose(values, shortfalls, centre - least[rows], self._reach, gaps)
        self.duals = np.zeros(len(least))
        self.duals[rows] = np.maximum(centre + change, least[rows])
        values += _weighted(shortfalls.T, change)
        self._promised, self._room = values.min(), max(self.weights @ values - self._bound, 0.0)

    def _rows_in_play(self) -> np.ndarray:
        """Leaves out the cuts that have no dual and are amply met, since each row costs time."""
        idle = (self.master.least_duals == 0) & (self._centre < _NO_DUAL * self._unit)
        idle &= _weighted(self._shortfalls, self.weights) < -_AMPLE
        return np.flatnonzero(self.master.bears_on_walks & ~idle)

    def _keep(self, count: int, found: Columns) -> None:
        kept = np.argsort(self._costs + _weighted(self._shortfalls.T, self.duals), kind="stable")[:count]
        self.walks = self.walks.select(kept).joined(found)
        self._costs = np.append(self._costs[kept], self.master.costs(found))
        self._shortfalls = np.vstack([self._shortfalls[kept], self.master.shortfalls(found)])

    def solution(self) -> tuple[Columns, np.ndarray]:
        """The walks that carry weight, and their weights."""
        used = np.flatnonzero(self.weights > K["wmin"])
        return self.walks.select(used), self.weights[used] / self.weights[used].sum()

    @property
    def room(self) -> float:
        """An estimate of how far the bound can still rise."""
        lack = _weighted(self._shortfalls, self.weights)
        lack = np.maximum(lack, self.master.least_duals)[self.master.bears_on_walks]
        return self._room + K["res"] * self._unit * float(np.linalg.norm(lack))
