"""*Tightening* is what a node tries before it branches.

That is labelling, arc elimination, larger neighbourhoods and a finer grid. A *closing* run of
labelling tries to prove that the node has no better tour; the other kind looks for a tour and a
bound.
"""

import math
from contextlib import suppress

import numpy as np
import psutil

from branchlab.algorithms.budget import OutOfTime
from branchlab.core.decision import Choose
from branchlab.problems.tdtsp.bounds.beam import Beam
from branchlab.problems.tdtsp.bounds.labelling import MOST_VERTICES, label_tours
from branchlab.problems.tdtsp.bounds.outlook import Outlook
from branchlab.problems.tdtsp.bounds.sweeps import Sweeps
from branchlab.problems.tdtsp.graph.links import AllowedGraph, last_departures, selected
from branchlab.problems.tdtsp.graph.refinement import refined
from branchlab.problems.tdtsp.master.point import Point
from branchlab.problems.tdtsp.pricing.pricer import Pricing

_WORK_PER_LABEL, _WORK_PER_BEAM_LABEL = 2000, 30_000
"""At the root, widths follow the work of pricing, so that a small instance stays cheap."""
_WORK_PER_SWEPT_LABEL = 300
"""This gives forward sweeps about an eighth of the time of pricing."""
_NARROWEST, _NARROWEST_BEAM = 2000, 300
_BEAM_SHARE = 80
"""A run that has overflowed can only find a tour, and goes on this many times narrower."""
_ENTRIES_PER_LABEL, _MOST_ENTRIES = 100, 50_000_000
"""The size of the table of completion bounds."""
_BYTES_PER_LABEL = 1000
_SECONDS_PER_CHUNK = 5e-4
_FEW_ARCS = 1_500_000
_ROUNDS_PER_LABELLING = 3
_USEFUL_RISE = 0.02
"""Neighbourhoods stop growing when a round closes less than this share of the gap."""


class Tightening:
    """Works on `pricing.node` once its column generation has ended."""

    def __init__(self, pricing: Pricing, sweeps: Sweeps, choose_labels: Choose | None) -> None:
        self._choose_labels = choose_labels
        self.pricing, self.settings, self.sweeps = pricing, pricing.settings, sweeps
        self.master, self.incumbent = pricing.master, pricing.incumbent
        room = psutil.virtual_memory().total // _BYTES_PER_LABEL
        self._widest = min(self.settings.labels, room) if pricing.grid.size <= MOST_VERTICES else 0
        self._root_bound, self._rounds, self._coarse = -math.inf, 0, True

    def run(self, point: Point) -> bool:
        """Tighten the node, and say whether pricing should go on in a stronger relaxation."""
        node = self.pricing.node
        with suppress(OutOfTime):
            self.sweeps.run(self._check, self.pricing.work // _WORK_PER_SWEPT_LABEL)
        node.bound = max(node.bound, self.sweeps.bound)
        if self._over:
            return False
        if node.decisions:
            self._label(self._widest, closing=True)
            return False
        grown, self._rounds = self._grow(point), self._rounds + 1
        if not grown or self._rounds % _ROUNDS_PER_LABELLING == 1:
            self._label_root()
        return not self._over and (grown or self._refine())

    def _label_root(self) -> None:
        """Closing runs rank labels as if all ended at the target, so a far one misleads them."""
        node, incumbent = self.pricing.node, self.incumbent
        width = max(node.work // _WORK_PER_LABEL, _NARROWEST)
        beam = max(node.work // _WORK_PER_BEAM_LABEL, _NARROWEST_BEAM)
        if (self._coarse and self._rounds == 1) or incumbent.tour is None:
            self._label(beam, closing=False)
        else:
            before = incumbent.value
            self._label(width, beam, closing=True)
            if incumbent.value == before:
                return
        if not self._over:
            self._label(width, closing=True)

    @property
    def _over(self) -> bool:
        return self.pricing.closed or self.master.lp.stopped

    def _grow(self, point: Point) -> bool:
        bound = self.pricing.node.dual_bound
        stalled = bound - self._root_bound < _USEFUL_RISE * (self.incumbent.cutoff - bound)
        if self.settings.paths != "ng" or self.master.by_arcs or stalled:
            return False
        self._root_bound = bound
        walks = [(walk % point.grid.size).tolist() for walk in point.walks()]
        return self.pricing.neighbourhoods.forbid_cycles(
            zip(walks, point.weights, strict=True), self.settings.ng_max
        )

    def _refine(self) -> bool:
        """Once, when the root would branch: by then few arcs are left, and the duals are good."""
        pricing, node, finer = self.pricing, self.pricing.node, None
        if self._coarse and pricing.can_move:
            self._coarse, network = False, self.sweeps.network
            links = AllowedGraph(node.links, node.latest, pricing.domain.graph.last).outgoing
            coarse = network, self.incumbent.horizon, pricing.grid, links
            with suppress(OutOfTime):
                finer = refined(*coarse, self.settings.fine_cells, self._check)
        if finer is not None:
            pricing.move_to(*finer)
            self._root_bound, self._rounds = -math.inf, 0
            # The coarse duals already rule out most arcs here, which pricing then never sees.
            self._label(_NARROWEST, closing=True)
        return finer is not None and not self._over

    def _label(self, width: int, beam: int = _NARROWEST_BEAM, *, closing: bool) -> None:
        """Run bounded labelling, and when `closing`, arc elimination too."""
        width, eliminate = min(width, self._widest), closing and self.settings.elimination
        if not (width or eliminate):
            return
        incumbent, node = self.incumbent, self.pricing.node
        outlook = Outlook(
            self.pricing, min(_ENTRIES_PER_LABEL * width, _MOST_ENTRIES), closing=closing
        )
        if self._widest:
            widths = width, max(width // _BEAM_SHARE, beam) if closing else width
            keep = Beam(self.pricing, outlook, self._choose_labels).keep
            search = outlook.bounds, outlook.limit, widths, keep, self._stopped
            found = label_tours(incumbent.network, self.pricing.grid, *search)
            incumbent.offer(found.tour)
            if found.missed == math.inf or not closing:
                node.bound = max(node.bound, found.missed + outlook.constant)
        if eliminate and not self._over:
            node.slacks = outgoing, slacks = outlook.slacks
            kept = selected(outgoing, slacks < np.inf)
            node.latest = last_departures(kept, self.pricing.grid.size)
            # Each waiting node holds its arcs, so a long list is shared until it has shrunk.
            if len(kept.ends) < max(_FEW_ARCS, len(node.links.ends) // 2):
                node.links = kept

    def _check(self) -> None:
        if self.master.lp.stopped:
            raise OutOfTime

    def _stopped(self) -> bool:
        """Asked before each chunk of labels."""
        self.pricing.share_time(_SECONDS_PER_CHUNK)
        return self.master.lp.stopped
