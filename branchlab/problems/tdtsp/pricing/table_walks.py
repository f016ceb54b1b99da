"""Pricing from tables: the fast way to the cheapest ng-walks, for prices that ignore the time."""

import numpy as np

from branchlab.jit import loop, signed, single
from branchlab.problems.tdtsp.graph.links import AllowedGraph, Links
from branchlab.problems.tdtsp.graph.neighbourhoods import Memories, remember
from branchlab.problems.tdtsp.master.columns import Columns
from branchlab.problems.tdtsp.master.prices import Prices
from branchlab.problems.tdtsp.pricing.found import Found
from branchlab.problems.tdtsp.pricing.tables import Tables, Values, rounding_error


@loop
def _best_ends(
    table: Values, incoming: Links, prices: np.ndarray, totals: np.ndarray, last: np.ndarray
) -> None:
    """For each cell, the price of the best walk that ends in it, and where its last arc is."""
    for cell in range(len(totals)):
        bucket = cell * len(prices)
        for position in range(incoming.starts[bucket], incoming.starts[bucket + 1]):
            end = incoming.ends[position]
            total = table.floors[end.cell, end.vertex] + prices[end.vertex, 0]
            if total < totals[cell]:
                totals[cell], last[cell] = total, position


@loop
def _trace(
    table: Values,
    incoming: Links,
    prices: np.ndarray,
    moves: np.ndarray,
    last: np.ndarray,
    arcs: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Write the arcs of the best walks that end with the arcs `last`, each one backwards."""
    values, blocks, size, count = table.values, table.blocks, len(prices), 0
    for walk in range(len(last)):
        position, head, memory = last[walk], 0, 0
        while True:
            end = incoming.ends[position]
            cell, tail = signed(end.cell), signed(end.vertex)
            arcs[count], count = (cell * size + tail) * size + head, count + 1
            if tail == 0:
                break
            memory = remember(moves, head, tail, memory)
            value = values[blocks[cell, tail] + memory]
            while values[blocks[cell - 1, tail] + memory] == value:
                cell -= 1
            least, head, bucket = np.inf, tail, cell * size + tail
            for other in range(incoming.starts[bucket], incoming.starts[bucket + 1]):
                end = incoming.ends[other]
                price = single(prices[end.vertex, head])
                if price + table.floors[end.cell, end.vertex] > value:
                    continue
                after = remember(moves, head, end.vertex, memory)
                if after >= 0 and price + values[blocks[end.cell, end.vertex] + after] < least:
                    least, position = price + values[blocks[end.cell, end.vertex] + after], other
        starts[walk + 1] = count


def best_walks(
    tables: Tables, graph: AllowedGraph, prices: Prices, memories: Memories, count: int
) -> Found:
    """The `count` best walks that end in different cells."""
    table, cells = tables.from_depot(graph, prices.arcs, memories), graph.last + 1
    totals, last = np.full(cells, np.inf), np.zeros(cells, np.int64)
    _best_ends(table, graph.incoming, prices.arcs, totals, last)
    # A walk that could have ended earlier at the same price is a copy that waits.
    totals[1:][totals[1:] >= np.minimum.accumulate(totals)[:-1]] = np.inf
    totals += prices.finish[:cells]
    chosen = np.argsort(totals, kind="stable")[:count]
    chosen = chosen[totals[chosen] < np.inf]
    arcs, starts = np.empty(chosen.sum(), np.int64), np.zeros(len(chosen) + 1, np.int64)
    _trace(table, graph.incoming, prices.arcs, memories.moves, last[chosen[::-1]], arcs, starts)
    least = totals.min() - rounding_error(prices.arcs, 0.0)
    walks = Columns(arcs[: starts[-1]][::-1].copy(), starts[-1] - starts[::-1])
    return Found(least, walks, tables.work)
