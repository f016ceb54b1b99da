"""Pricing by labels: the cheapest walks through the time-expanded graph that avoid certain cycles.

A labelling algorithm finds the walks that reach each customer. Here they return to the depot.
"""

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.graph.grid import Grid
from branchlab.problems.tdtsp.graph.links import AllowedGraph
from branchlab.problems.tdtsp.graph.neighbourhoods import Memories
from branchlab.problems.tdtsp.master.columns import Columns
from branchlab.problems.tdtsp.master.prices import Prices
from branchlab.problems.tdtsp.pricing.cycle_free_labelling import label_cycle_free_walks
from branchlab.problems.tdtsp.pricing.found import Found
from branchlab.problems.tdtsp.pricing.labels import BUCKET, FULL, LABEL, START, Labelling, arc_price
from branchlab.problems.tdtsp.pricing.ng_labelling import label_ng_walks


@loop
def _return_to_depot(run: Labelling, costs: np.ndarray, last: np.ndarray) -> None:
    """For each cell, the cost of the best walk that ends in it, and its label before the depot."""
    (starts, ends), size = run.incoming, run.buckets.shape[1]
    for cell in range((len(starts) - 1) // size):
        for arc in ends[starts[cell * size] : starts[cell * size + 1]]:
            source = run.buckets[arc.cell, arc.vertex]
            price = arc_price(run.prices, arc.cell, arc.vertex, 0)
            if source.cheapest + price >= costs[cell]:
                continue
            for label in range(source.begin, source.end):
                if run.labels[label].cost + price < costs[cell]:
                    costs[cell], last[cell] = run.labels[label].cost + price, label


@loop
def _trace(
    labels: np.ndarray, last: np.ndarray, size: int, arcs: np.ndarray, starts: np.ndarray
) -> None:
    """Write the arcs of the walks that return to the depot from the labels `last`."""
    count = 0
    for walk in range(len(last)):
        label, head = np.int64(last[walk]), np.int64(0)
        while label >= START:
            arcs[count] = (labels[label].cell * size + labels[label].vertex) * size + head
            head, label, count = np.int64(labels[label].vertex), labels[label].parent, count + 1
        # Parents lead backwards, so the walk has to be turned round.
        low, high = starts[walk], count - 1
        while low < high:
            arcs[low], arcs[high], low, high = arcs[high], arcs[low], low + 1, high - 1
        starts[walk + 1] = count


class Walks:
    """The pricing problem on one grid, for any prices and any kind of walk."""

    def __init__(self, grid: Grid, cycle_length: int) -> None:
        """With a `cycle_length` of 2 or more, walks avoid cycles of up to that many arcs.

        Otherwise they are ng-walks under the memories that `search` is given.
        """
        self.grid, self.cycle_length = grid, cycle_length
        self._labels = np.empty(1 << 15, LABEL)
        self._first_buckets = np.zeros((grid.cells, grid.size), BUCKET)
        self._first_buckets["cheapest"] = np.inf
        self._first_buckets[0, 0] = (0.0, START, START + 1)

    def search(self, graph: AllowedGraph, prices: Prices, memories: Memories, count: int) -> Found:
        """The `count` best walks that end in different cells.

        These walks never wait, so with an arc, `graph` must have all of its earlier copies.
        """
        grid = self.grid
        run, used = self._label(graph, prices, memories)
        costs, last = np.full(grid.cells, np.inf), np.zeros(grid.cells, np.int64)
        _return_to_depot(run, costs, last)
        totals = costs + prices.finish
        chosen = np.argsort(totals, kind="stable")[:count]
        chosen = chosen[totals[chosen] < np.inf]
        # Each arc takes a cell or more, so a walk that ends in cell `c` has at most `c` arcs.
        arcs, starts = np.empty(chosen.sum(), np.int64), np.zeros(len(chosen) + 1, np.int64)
        _trace(run.labels, last[chosen], grid.size, arcs, starts)
        work = len(graph.incoming.ends) + used * grid.size
        return Found(totals.min(), Columns(arcs[: starts[-1]], starts), work)

    def _label(
        self, graph: AllowedGraph, prices: Prices, memories: Memories
    ) -> tuple[Labelling, int]:
        """A finished run and its number of labels. One that runs out of room starts again."""
        while True:
            self._labels[START] = (0.0, -1, 0, 0, 0)
            # NumPy copies plain numbers much faster than records.
            buckets = self._first_buckets.view(np.int64).copy().view(BUCKET)
            across_cells = not prices.depend_on_time
            run = Labelling(graph.incoming, prices, across_cells, self._labels, buckets)
            if self.cycle_length > 1:
                used = label_cycle_free_walks(run, self.cycle_length)
            else:
                used = label_ng_walks(run, memories)
            if used != FULL:
                return run, used
            self._labels = np.empty(4 * len(self._labels), LABEL)
