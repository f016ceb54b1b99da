"""What a node tries before it branches: labelling, arc elimination and larger neighbourhoods."""

import math

import numpy as np
import psutil

from branchlab.problems.tdtsp.completion import Completion, complete, useful_until
from branchlab.problems.tdtsp.labelling import MOST_VERTICES, label_tours
from branchlab.problems.tdtsp.master import Point
from branchlab.problems.tdtsp.neighbourhoods import LARGEST
from branchlab.problems.tdtsp.pricing import Pricing

_FIRST_WIDTH, _WIDENING = 2000, 5
_NARROW = 10_000
"""Labelling up to this width is meant to find tours and bounds; beyond it, to close the node."""
_BEAM_SHARE = 8
"""A run that has overflowed can only find a tour, and goes on this many times narrower."""
_ROOT_WORK_PER_LABEL, _NODE_WORK_PER_LABEL = 100, 400
"""Widths are in proportion to the work of pricing, so that neither takes all the time."""
_ENTRIES_PER_LABEL, _MOST_ENTRIES = 60, 50_000_000
"""The size of the table of completion bounds."""
_BYTES_PER_LABEL = 1000
_SINGLE_PRECISION = 1e-5
_USEFUL_RISE = 0.05
"""Neighbourhoods stop growing when a round closes less than this share of the gap."""


class Tightening:
    """Works on `pricing.node` once its column generation has ended."""

    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self.settings, self.grid = pricing, pricing.settings, pricing.grid
        self.master, self.incumbent = pricing.master, pricing.incumbent
        room = psutil.virtual_memory().total // _BYTES_PER_LABEL
        self._widest = min(self.settings.labels, room) if self.grid.size <= MOST_VERTICES else 0
        self._width = min(_FIRST_WIDTH, self._widest)
        self._root_bound = -math.inf

    def run(self, point: Point) -> bool:
        """Tighten the node, and say whether pricing should go on with larger neighbourhoods."""
        pricing = self.pricing
        if pricing.node.decisions:
            width = max(pricing.node.work // _NODE_WORK_PER_LABEL, _FIRST_WIDTH)
            self._label(min(width, self._widest), closing=True, eliminate=True)
            return False
        self._widen(pricing.node.work / _ROOT_WORK_PER_LABEL)
        if self._over:
            return False
        if self._grow(point):
            return True
        if self._width < self._widest:
            self._widen(math.inf)
        if self._widest > _NARROW and not self._over:  # for a bound at the time limit
            self._label(self._widest // _WIDENING, closing=False)
        return False

    @property
    def _over(self) -> bool:
        return self.pricing.closed or self.master.lp.stopped

    def _widen(self, affordable: float) -> None:
        """Label at growing widths, since each run may find a tour that shortens the next."""
        while True:
            last = self._width == self._widest or _WIDENING * self._width > affordable
            self._label(self._width, closing=self._width > _NARROW or last, eliminate=last)
            if last or self._over:
                return
            self._width = min(_WIDENING * self._width, self._widest)

    def _grow(self, point: Point) -> bool:
        bound = self.pricing.node.dual_bound
        stalled = bound - self._root_bound < _USEFUL_RISE * (self.incumbent.cutoff - bound)
        if self.settings.paths != "ng" or self.master.by_arcs or stalled:
            return False
        self._root_bound = bound
        walks = [(walk % self.grid.size).tolist() for walk in point.walks()]
        return self.pricing.neighbourhoods.forbid_cycles(walks, self.settings.ng_max)

    def _label(self, width: int, *, closing: bool, eliminate: bool = False) -> None:
        """Run bounded labelling, and then arc elimination, under the node's best duals.

        When `closing`, every walk is charged the target as its end. That prunes more, but says
        only whether there is a better tour, and gives no bound.
        """
        eliminate = eliminate and self.settings.elimination
        if not (width or eliminate):
            return
        pricing, incumbent, grid, node = self.pricing, self.incumbent, self.grid, self.pricing.node
        duals = self.master.for_walks(node.duals, timed=False)
        prices, last = self.master.prices(duals), grid.last_cell(incumbent.target)
        if closing:
            prices = prices._replace(finish=np.full(grid.cells, grid.finish[last]))
        entries = min(_ENTRIES_PER_LABEL * width, _MOST_ENTRIES) / ((last + 1) * grid.size)
        memories = pricing.neighbourhoods.padded(min(int(math.log2(max(entries, 1))), LARGEST))
        bounds = complete(grid, prices, memories, node.latest, last)
        error = _SINGLE_PRECISION * (incumbent.horizon + np.abs(duals).sum())
        constant = duals @ self.master.sides - error
        limit = incumbent.target - constant
        if width:
            widths = width, max(width // _BEAM_SHARE, min(width, _FIRST_WIDTH))
            found = label_tours(incumbent.network, grid, bounds, limit, widths, self._stopped)
            incumbent.offer(found.tour)
            if found.missed == math.inf or not closing:
                node.bound = max(node.bound, found.missed + constant)
        if eliminate and not self._over:
            pricing.walks.search(prices, pricing.neighbourhoods.memories, 1)
            self._eliminate(bounds, limit)

    def _stopped(self) -> bool:
        return self.master.lp.stopped

    def _eliminate(self, bounds: Completion, limit: float) -> None:
        latest = np.full_like(bounds.latest, -1)
        useful_until(bounds, self.pricing.walks.labels, limit, latest)
        self.pricing.node.latest = latest
