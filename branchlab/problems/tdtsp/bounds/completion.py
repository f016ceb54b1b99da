"""Completion bounds: the least that an ng-walk pays from each state to the depot.

No tour pays less from there, so they rule out partial tours, and arcs.
"""

from typing import NamedTuple

import numpy as np

from branchlab.jit import loop, signed, single
from branchlab.problems.tdtsp.graph.links import AllowedGraph, Links
from branchlab.problems.tdtsp.graph.neighbourhoods import LANES, Memories
from branchlab.problems.tdtsp.master.prices import Prices
from branchlab.problems.tdtsp.pricing import vectors
from branchlab.problems.tdtsp.pricing.tables import Tables, Values, relax


class Completion(NamedTuple):
    """Bounds under one set of prices, on the arcs `outgoing`.

    Attributes
    ----------
    within_reach
        By cell and vertex: the bit mask of the vertices below 64 that can still be visited.
    """

    table: Values
    within_reach: np.ndarray
    memories: Memories
    outgoing: Links
    prices: np.ndarray


@loop
def _reach(outgoing: Links, floors: np.ndarray, within_reach: np.ndarray) -> None:
    last, size = len(floors) - 1, floors.shape[1]
    for cell in range(last - 1, -1, -1):
        for tail in range(1, size):
            reached, bucket = within_reach[cell + 1, tail], cell * size + tail
            for end in outgoing.ends[outgoing.starts[bucket] : outgoing.starts[bucket + 1]]:
                if floors[end.cell, end.vertex] < np.inf:
                    reached |= within_reach[end.cell, end.vertex]
                    reached |= signed(end.vertex < 64) << end.vertex % 64
            within_reach[cell, tail] = reached


def complete(
    tables: Tables, graph: AllowedGraph, prices: Prices, memories: Memories, *, windows: bool
) -> Completion:
    """Without `windows`, every vertex counts as within reach."""
    table = tables.to_depot(graph, prices.arcs, prices.finish, memories)
    within_reach = np.full(table.floors.shape, 0 if windows else -1)
    if windows:
        _reach(graph.outgoing, table.floors, within_reach)
    return Completion(table, within_reach, memories, graph.outgoing, prices.arcs)


@loop
def _through(before: Values, bounds: Completion, limit: float, totals: np.ndarray) -> None:
    after, outgoing, size = bounds.table, bounds.outgoing, len(bounds.prices)
    lengths, scratch = bounds.memories.lengths, (bounds.memories.moves.shape[2] - LANES) * LANES
    for bucket in range(len(outgoing.starts) - 1):
        cell, tail = divmod(bucket, size)
        floor, length = before.floors[cell, tail], lengths[tail]
        for position in range(outgoing.starts[bucket], outgoing.starts[bucket + 1]):
            end = outgoing.ends[position]
            price = single(bounds.prices[tail, end.vertex])
            total = floor + price + after.floors[end.cell, end.vertex]
            if total <= limit:
                for offset in range(0, length, LANES):
                    vectors.copy(after.values, scratch + offset, 0)
                source, moves = after.blocks[end.cell, end.vertex], bounds.memories.moves
                relax(after.values, scratch, length, source, price, moves[tail, end.vertex])
                # The two parts of a walk fit if one's memory is within the other's complement.
                total, opposite = single(np.inf), before.blocks[cell, tail] + length - LANES
                for offset in range(0, length, LANES):
                    joined = vectors.least_crossed_sum(
                        after.values, scratch + offset, before.values, opposite - offset
                    )
                    total = min(total, joined)
            totals[position] = total


def through(before: Values, bounds: Completion, limit: float) -> np.ndarray:
    """For each of the arcs of `bounds`, the least price of a walk that uses it, up to `limit`."""
    totals = np.empty(len(bounds.outgoing.ends), np.float32)
    _through(before, bounds, limit, totals)
    return totals
