"""A node's *outlook*: what its best duals say about its states and its arcs."""

import math
from functools import cached_property

import numpy as np

from branchlab.problems.tdtsp.bounds.completion import complete, through
from branchlab.problems.tdtsp.graph.links import AllowedGraph, Links
from branchlab.problems.tdtsp.graph.neighbourhoods import LARGEST
from branchlab.problems.tdtsp.pricing.pricer import Pricing
from branchlab.problems.tdtsp.pricing.tables import rounding_error


class Outlook:
    """Completion bounds at `pricing.node`, valid until the next outlook.

    Attributes
    ----------
    constant, limit
        A tour's makespan is at least its price plus `constant`, so a better tour's price is at most
        `limit`.
    """

    def __init__(self, pricing: Pricing, entries: int, *, closing: bool) -> None:
        """The neighbourhoods are filled up until the table has about `entries`.

        When `closing`, every walk is charged the target as its end. That prunes more, but says
        only whether there is a better tour, and gives no bound.
        """
        master, incumbent = pricing.master, pricing.incumbent
        grid, node = pricing.grid, pricing.node
        duals = master.for_walks(node.duals, timed=False)
        prices, last = master.prices(duals), grid.last_cell(incumbent.target)
        if closing:
            prices = prices._replace(finish=np.full(grid.cells, grid.finish[last]))
        members = int(math.log2(max(entries / ((last + 1) * grid.size), 1)))
        memories = pricing.neighbourhoods.padded(min(members, LARGEST))
        self._graph, self._tables = pricing.domain.graph, pricing.tables
        if self._graph.links is not node.links or self._graph.last != last:
            self._graph = AllowedGraph(node.links, node.latest, last)
        windows = bool(np.isfinite(incumbent.network.deadline[1:]).any())
        self.bounds = complete(self._tables, self._graph, prices, memories, windows=windows)
        self.constant = duals @ master.sides - rounding_error(prices.arcs, incumbent.horizon)
        self.limit = incumbent.target - self.constant

    @cached_property
    def slacks(self) -> tuple[Links, np.ndarray]:
        """The node's arcs, and how much more than the best walk the best one through each pays.

        That is infinite for an arc that no better tour uses.
        """
        before = self._tables.from_depot(self._graph, self.bounds.prices, self.bounds.memories)
        totals = through(before, self.bounds, self.limit)
        least = min(totals.min(initial=np.inf), self.limit)
        useful = totals <= np.float64(self.limit)
        return self._graph.outgoing, np.where(useful, totals - np.float32(least), np.inf)
