"""Which labels a beam keeps: the most promising ones, or those that a policy picks among them.

A label's *promise* is its bound plus the `rise` of the vertices that it strands. Less is better.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from branchlab.core.decision import Choose
from branchlab.errors import unknown
from branchlab.problems.common.beams import FEATURE_SETS, BeamChoice
from branchlab.problems.tdtsp.bounds.labelling import MOST_VERTICES
from branchlab.problems.tdtsp.bounds.outlook import Outlook
from branchlab.problems.tdtsp.bounds.stranding import Stranding
from branchlab.problems.tdtsp.pricing.pricer import Pricing

_SHORTLIST = 3
"""A policy chooses among this many times the width."""


class Beam:
    """For one run of labelling under `outlook`. Nothing is computed until a layer overflows."""

    def __init__(self, pricing: Pricing, outlook: Outlook, choose: Choose | None) -> None:
        self.grid, self.incumbent = pricing.grid, pricing.incumbent
        self.outlook, self._choose = outlook, choose
        self.unit = max(pricing.node.dual_bound, self.incumbent.horizon / 2, 1e-9) / self.grid.size

    @cached_property
    def _stranding(self) -> Stranding:
        return Stranding(*self.outlook.slacks, self.grid.size, self.unit)

    def keep(self, labels: np.ndarray, width: int) -> np.ndarray:
        """The positions of at most `width` of a layer's labels."""
        cell = labels["time"].mean() / self.grid.step + labels["extras"].mean()
        stranded = self._stranding(labels, int(cell))
        promise = labels["bound"] / np.float32(self.unit) + stranded[:, 0]
        if self._choose is not None:
            listed = _least(promise, _SHORTLIST * width)
            own = labels.take(listed), promise[listed], stranded.take(listed, axis=0)
            if (answer := self._choose(PartialTours(self, width, *own))) is not None:
                return listed[np.asarray(answer, np.intp)[:width]]
        return _least(promise, width)


def _least(values: np.ndarray, count: int) -> np.ndarray:
    return np.argpartition(values, min(count, len(values) - 1))[:count]


def _mask(vertices: np.ndarray) -> np.ndarray:
    """The words `low` and `high` of a set."""
    return np.packbits(np.isin(np.arange(MOST_VERTICES), vertices), bitorder="little").view(
        np.int64
    )


class PartialTours(BeamChoice):
    """Labels of one layer. Features are in average arcs, and most are relative to their mean."""

    def __init__(
        self, beam: Beam, width: int, labels: np.ndarray, promise: np.ndarray, stranded: np.ndarray
    ) -> None:
        self._beam, self.width = beam, width
        self._labels, self._promise, self._stranded = labels, promise, stranded
        self._visited = sum((int(labels[0][word]) % 2**64).bit_count() for word in ("low", "high"))

    def __len__(self) -> int:
        return len(self._labels)

    def names(self) -> list[str]:
        pairs = zip(self._labels["vertex"].tolist(), self._labels["time"].tolist(), strict=True)
        return [f"{vertex} at {time:g}" for vertex, time in pairs]

    def features(self, feature_set: str | None = None) -> np.ndarray:
        if feature_set not in (None, *FEATURE_SETS):
            raise unknown("feature set", str(feature_set), FEATURE_SETS)
        beam, labels = self._beam, self._labels
        costs = (labels[name] / beam.unit for name in ("bound", "time", "paid"))
        table = np.empty((len(self), len(FEATURE_SETS["labels"])), np.float32)
        for position, column in enumerate([self._promise, *costs, *self._stranded.T]):
            table[:, position] = column - column.mean()
        table[:, -2] = self._visited / beam.grid.size
        table[:, -1] = (beam.outlook.limit - labels["bound"].mean()) / beam.unit
        return table

    def heuristic(self) -> np.ndarray:
        return -self._promise

    def hindsight(self) -> Callable[[], np.ndarray]:
        incumbent, visited = self._beam.incumbent, self._visited
        lows, highs, vertices = (self._labels[name].copy() for name in ("low", "high", "vertex"))

        def labels() -> np.ndarray:
            """NaN if the best tour begins with none of them, which says nothing of their order."""
            if (tour := incumbent.tour) is not None:
                low, high = _mask(tour[:visited])
                begun = (lows == low) & (highs == high) & (vertices == tour[visited - 1])
                if begun.any():
                    return begun.astype(float)
            return np.full(len(lows), np.nan)

        return labels
