"""The cheapest ng-walks between the depot and every state, by a dynamic program on vectors.

A *state* is a bucket with a memory, and a *table* has a value for each state. The values of one
bucket are its *block*, and the least of them is its *floor*. Walks may wait, which under FIFO gains
nothing, so a cell shares the block of its neighbour unless one of its arcs may improve on it. Read
backwards an ng-walk is still one, so the same program serves both directions.
"""

from typing import NamedTuple

import numpy as np

from branchlab.jit import loop, signed, unsigned
from branchlab.problems.tdtsp.graph.links import AllowedGraph, Links
from branchlab.problems.tdtsp.graph.neighbourhoods import FORBIDDEN, LANES, Memories
from branchlab.problems.tdtsp.pricing import vectors

_VECTOR_BITS = -FORBIDDEN - LANES
"""The bits of a memory that tell its vector."""


class Values(NamedTuple):
    """A table. Its first block is infinite, and its second is scratch space.

    Attributes
    ----------
    values, blocks
        `values[blocks[cell, v] + m]` is the least price between the depot and `v` in that cell,
        over the walks that memory `m` allows. It never falls as the memory grows.
    floors
        By cell and vertex: the value of the empty memory, in a table that fits the CPU's cache.
    """

    values: np.ndarray
    blocks: np.ndarray
    floors: np.ndarray


@loop
def relax(
    values: np.ndarray, own: int, length: int, source: int, price: float, moves: np.ndarray
) -> None:
    """Lower the block at `own` to `price` more than the block at `source`, across one arc.

    An arc can turn low bits of a memory into high ones, and then the lanes of one vector read from
    several. Each `pattern` of those `varying` bits is one of them, and takes one pass.
    """
    varying = (moves[LANES - 1] ^ moves[0]) & _VECTOR_BITS
    pattern, count = varying, length // LANES
    while True:
        vectors.lower(values, own, count, source, price, moves, varying | FORBIDDEN, pattern)
        if pattern == 0:
            return
        pattern = (pattern - 1) & varying


@loop
def _fill(
    links: Links,
    order: tuple[int, int, int],
    prices: np.ndarray,
    memories: Memories,
    table: Values,
    used: int,
    tried: np.ndarray,
) -> int:
    """Fill the cells in `order`, from `values[used]` on. The result counts the vectors written.

    `tried` is the block that each arc has last offered, which is no use offering again.
    """
    values, blocks, floors = table
    size, moves, work = len(prices), memories.moves, 0
    for cell in range(order[0], order[1], order[2]):
        before = cell if cell == order[0] else cell - order[2]
        for vertex in range(1, size):
            own, length = signed(blocks[before, vertex]), memories.lengths[vertex]
            worst, shared, bucket = values[own + length - 1], True, cell * size + vertex
            for position in range(links.starts[bucket], links.starts[bucket + 1]):
                end = links.ends[unsigned(position)]
                other, there = unsigned(end.vertex), unsigned(end.cell)
                price = prices[vertex, other]
                if price + floors[there, other] >= worst:
                    continue
                source = blocks[there, other]
                least = price + values[source + moves[vertex, other, 0]]
                if least >= values[own + length - 1 - moves[other, vertex, 0]]:
                    continue
                if source == tried[vertex, other]:
                    continue
                tried[vertex, other] = source
                if shared:
                    for offset in range(0, length, LANES):
                        vectors.copy(values, used + offset, own + offset)
                    own, used, shared = used, used + length, False
                relax(values, own, length, source, price, moves[vertex, other])
                worst, work = values[own + length - 1], work + length
            blocks[cell, vertex], floors[cell, vertex] = own, values[own]
    return work // LANES


def aligned(count: int) -> np.ndarray:
    """An empty array in which no vector lies across two cache lines."""
    space = np.empty(count + LANES, np.float32)
    return space[-space.ctypes.data // space.itemsize % LANES :][:count]


class Tables:
    """Keeps a space for each direction, so a table is valid until the next in its direction.

    Attributes
    ----------
    work
        The arcs and vectors that the last table took.
    """

    def __init__(self) -> None:
        self._spaces, self.work = dict.fromkeys((1, -1), aligned(0)), 0

    def from_depot(self, graph: AllowedGraph, prices: np.ndarray, memories: Memories) -> Values:
        """Walks that reach a vertex by a cell. A memory is what the rest of the walk excludes."""
        cells = graph.last + 1
        return self._made(graph.incoming, (0, cells, 1), prices.T, np.zeros(cells), memories)

    def to_depot(
        self, graph: AllowedGraph, prices: np.ndarray, finish: np.ndarray, memories: Memories
    ) -> Values:
        """Walks that leave a vertex in a cell or later, and pay the `finish` of their last."""
        order = graph.last, -1, -1
        return self._made(graph.outgoing, order, prices, finish[: graph.last + 1], memories)

    def _made(
        self,
        links: Links,
        order: tuple[int, int, int],
        prices: np.ndarray,
        at_depot: np.ndarray,
        memories: Memories,
    ) -> Values:
        cells, size, longest = len(at_depot), len(prices), int(memories.lengths.max())
        most = 2 * longest + cells * int(memories.lengths.sum())
        if len(self._spaces[order[2]]) < most:
            self._spaces[order[2]] = aligned(most)
        table = Values(
            self._spaces[order[2]],
            np.zeros((cells, size), np.int64),
            np.full((cells, size), np.inf, np.float32),
        )
        used = 2 * longest + cells * LANES
        table.values[:longest] = np.inf
        table.values[2 * longest : used] = np.repeat(at_depot, LANES)
        table.blocks[:, 0], table.floors[:, 0] = np.arange(2 * longest, used, LANES), at_depot
        rounded, tried = np.ascontiguousarray(prices, np.float32), np.zeros((size, size), np.int64)
        self.work = len(links.ends) + _fill(links, order, rounded, memories, table, used, tried)
        return table


def rounding_error(prices: np.ndarray, finish: float) -> float:
    """How far single precision can misjudge the price of a tour."""
    return len(prices) * 2.0**-23 * (float(np.abs(prices).max(axis=1).sum()) + abs(finish))
