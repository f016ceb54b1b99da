"""Column generation at a node: whole walks with smoothed duals, or single arcs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Pricer

from branchlab.problems.tdtsp.incumbent import Incumbent
from branchlab.problems.tdtsp.master import Domain, Master, select
from branchlab.problems.tdtsp.neighbourhoods import Neighbourhoods
from branchlab.problems.tdtsp.settings import TdtspSettings
from branchlab.problems.tdtsp.walks import Walks
from branchlab.scip.callbacks import guarded

_SKIPPED = {"result": SCIP_RESULT.DIDNOTRUN}
_ARCS_PER_COLUMN = 10
_ROOT_STEPS, _CHILD_STEPS = 15, 1
_PACE, _AVERAGING, _LARGEST_GAP = 0.15, 0.2, 0.2
"""A step aims at `_PACE` of the gap, and the newest subgradient has the weight `_AVERAGING`."""
_TRUST_RADIUS = 0.4
"""How far one round may move a dual from the best ones, in average arcs."""


@dataclass
class Node:
    """A node of the search tree.

    Attributes
    ----------
    latest
        The last cell in which each arc `(u, v)` may be used; -1 if it may not.
    duals, dual_bound
        The best Lagrange multipliers known here, and the bound that they give.
    bound
        The best lower bound from any source.
    decisions
        `(u, v, side)` for each branching above, where side 1 keeps the arc and 0 removes it.
    tightened
        Whether labelling has failed to close the node.
    rounds, work
        The rounds of pricing here, and their arcs and labels: a clock that is the same in each run.
    """

    latest: np.ndarray
    duals: np.ndarray
    dual_bound: float
    bound: float
    decisions: tuple[tuple[int, int, int], ...] = ()
    tightened: bool = field(default=False, init=False)
    rounds: int = field(default=0, init=False)
    work: int = field(default=0, init=False)


class Pricing(Pricer):
    """Prices columns into `master` at `node`.

    Every bound that it reports is Lagrangean, so none depends on the LP's tolerances, on pricing
    having run to the end, or on the columns that the LP happens to hold.
    """

    def __init__(self, master: Master, incumbent: Incumbent, settings: TdtspSettings) -> None:
        self.master, self.incumbent, self.settings = master, incumbent, settings
        self.grid = grid = master.grid
        self.walks = Walks(grid, settings.cycle_length if settings.paths == "cycle-free" else 0)
        members = settings.ng_size if settings.paths == "ng" else 0
        self.neighbourhoods = Neighbourhoods(grid.shortest, members)
        self._tolerance = max(1e-6, 1e-9 * incumbent.horizon)
        self._priced_arcs = np.zeros(grid.heads.size if master.by_arcs else 0, bool)
        self._fresh = True

    def root(self, bound: float) -> Node:
        """The root, with duals that share the first tour's length out by the nearest arcs."""
        shortest = self.grid.shortest
        latest = np.where(np.isfinite(shortest), self.grid.cells - 1, -1).astype(np.int16)
        near = sum(np.sort(side, axis=1)[:, :3] for side in (shortest, shortest.T))
        shares = np.nan_to_num(near, posinf=0).sum(axis=1) + 1e-9
        return Node(latest, 0.9 * self.incumbent.horizon * shares / shares.sum(), -np.inf, bound)

    def enter(self, node: Node, *, check_memory: bool = False) -> np.ndarray:
        """Go on at `node`, whose domain may have shrunk; the numbers of the columns that leave."""
        grid, propagation = self.grid, self.settings.propagation
        last = grid.cells - 1 if propagation == "none" else grid.last_cell(self.incumbent.target)
        first = 0
        if propagation == "both" and grid.exact and not grid.tick:  # (27)
            first = int(min(self.incumbent.rounded(node.bound), grid.cells - 1))
        self.node, self.domain = node, Domain(node.latest, first, last)
        self.walks.restrict(node.latest, last)
        check_memory = check_memory and not self.master.by_arcs
        return self.master.confine(
            self.domain, self.neighbourhoods.memories, check_memory=check_memory
        )

    @property
    def closed(self) -> bool:
        """Whether the node cannot hold a better tour."""
        return self.node.bound > self.incumbent.target

    @guarded(_SKIPPED)
    def pricerredcost(self) -> dict[str, Any]:
        if self._fresh and self._first_columns():
            return {"result": SCIP_RESULT.SUCCESS}
        done = self._price_arcs() if self.settings.pricing != "paths" else self._price_walks()
        self.node.rounds += 1
        bound = self.incumbent.rounded(self.node.bound)
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": bound, "stopearly": done}

    @guarded(_SKIPPED)
    def pricerfarkas(self) -> dict[str, Any]:
        """The spare variable satisfies every row, so this is a numerical failure: branch on."""
        return _SKIPPED

    def _first_columns(self) -> bool:
        """The whole arc formulation, or the arcs of the first tour."""
        self._fresh, grid, tour = False, self.grid, self.incumbent.tour
        if not self.master.by_arcs:
            return False
        arcs = grid.arcs if self.settings.pricing == "none" else None
        if arcs is None and tour is not None:
            arcs = grid.embed(tour)
        return arcs is not None and self._add_arcs(arcs)

    def _add_arcs(self, arcs: np.ndarray) -> bool:
        arcs = np.unique(arcs[~self._priced_arcs[arcs]])
        if len(arcs):
            self._priced_arcs[arcs] = True
            self.master.add_columns(arcs, np.arange(len(arcs) + 1))
        return bool(len(arcs))

    def _note(self, duals: np.ndarray, bound: float) -> bool:
        """Keep a Lagrangean bound, and say whether pricing can stop."""
        node = self.node
        if bound > node.dual_bound:
            node.duals, node.dual_bound = duals, bound
        node.bound = max(node.bound, bound)
        gap = self.model.getLPObjVal() - node.dual_bound
        return self.closed or gap <= self.settings.early_stop * abs(node.dual_bound)

    def _price_arcs(self) -> bool:
        """Add the single arcs of least reduced cost. A tour has `n` arcs, which gives the bound."""
        master, domain, arcs = self.master, self.domain, self.grid.arcs
        cells, tails, heads = self.grid.split(arcs)
        arrivals = self.grid.heads.ravel()[arcs]
        in_time = (arrivals <= domain.last) & ((arrivals >= domain.first) | (heads > 0))
        arcs = arcs[in_time & (cells <= domain.latest[tails, heads])]
        duals = master.duals()
        costs = master.reduced_costs(duals, arcs)
        least = costs.min(initial=np.inf)
        if self._note(duals, duals @ master.sides + self.grid.size * least):
            return True
        negative = np.flatnonzero((costs < -self._tolerance) & ~self._priced_arcs[arcs])
        best = negative[np.argsort(costs[negative], kind="stable")]
        self._add_arcs(arcs[best[: _ARCS_PER_COLUMN * self.settings.columns]])
        return bool(least >= -self._tolerance)

    def _search(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        """The arcs and starts of the best walks under `duals`, and whether pricing can stop."""
        prices, memories = (
            self.master.prices(duals, self.domain.first),
            self.neighbourhoods.memories,
        )
        totals, arcs, starts = self.walks.search(prices, memories, self.settings.columns)
        self.node.work += self.walks.work
        self.incumbent.offer_walks(arcs, starts)
        return (
            arcs,
            starts,
            self._note(duals, duals @ self.master.sides + totals.min(initial=np.inf)),
        )

    def _ascend(self, steps: int) -> bool:
        """Take averaged subgradient steps from the best duals, and add the walks on the way.

        Until the columns can cover each vertex once, the LP's duals point nowhere useful.
        """
        node, size, cutoff = self.node, self.grid.size, self.incumbent.cutoff
        duals, direction = self.master.for_walks(node.duals), np.zeros(size)
        for step in range(steps):
            arcs, starts, done = self._search(duals)
            if done or self.master.lp.stopped:
                return True
            self._add_walks(arcs, starts)
            shortfall = 1 - np.bincount(arcs[: starts[1]] % size, minlength=size)
            direction += (shortfall - direction) * max(_AVERAGING, 1 / (step + 1))
            room = min(cutoff - node.dual_bound, _LARGEST_GAP * cutoff)
            duals = duals.copy()
            duals[:size] += _PACE * room * direction / max(float(direction @ direction), 1.0)
        return False

    def _price_walks(self) -> bool:
        """Price between the best duals and the LP's (Wentges), nearer the LP's until it helps."""
        master, node, weight = self.master, self.node, self.settings.smoothing
        if weight and not node.rounds:
            before = master.count
            done = self._ascend(_CHILD_STEPS if node.decisions else _ROOT_STEPS)
            if done or master.count > before:
                return done
        own, centre = master.for_walks(master.duals()), master.for_walks(node.duals)
        if weight:
            radius = _TRUST_RADIUS * self.incumbent.cutoff / self.grid.size
            weight = np.clip(
                1 - radius / max(np.abs(own - centre)[1:].max(), radius), weight, 0.999
            )
        while True:
            arcs, starts, done = self._search(weight * centre + (1 - weight) * own)
            if done:
                return True
            costs = np.add.reduceat(master.reduced_costs(own, arcs), starts[:-1])
            chosen = np.flatnonzero(costs < -self._tolerance)
            if len(chosen) and self._add_walks(*select(arcs, starts, chosen)):
                return False
            if weight == 0:
                # Walks whose arcs all exist are left to SCIP, which prices its own variables.
                return not len(chosen)
            weight = max(3 * weight - 2, 0.0)

    def _add_walks(self, arcs: np.ndarray, starts: np.ndarray) -> bool:
        if self.master.by_arcs:
            return self._add_arcs(arcs)
        self.master.add_columns(arcs, starts)
        return True
