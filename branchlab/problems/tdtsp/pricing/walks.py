"""Pricing by labels: the cheapest walks through the time-expanded graph that avoid certain cycles.

Labels are pulled along the arcs in the order of arrival, so the labels of one vertex and cell, a
bucket, lie side by side, and each candidate meets all the labels that could dominate it.
"""

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.graph.grid import Grid
from branchlab.problems.tdtsp.graph.links import AllowedGraph, Links
from branchlab.problems.tdtsp.graph.neighbourhoods import Memories, remember
from branchlab.problems.tdtsp.master.columns import Columns
from branchlab.problems.tdtsp.master.prices import Prices
from branchlab.problems.tdtsp.pricing.found import Found

_LABEL = np.dtype(
    [("cost", "f8"), ("parent", "i4"), ("memory", "i4"), ("cell", "i4"), ("vertex", "i4")]
)
_BUCKET = np.dtype([("cheapest", "f8"), ("begin", "i4"), ("end", "i4")])
_TIE = 1e-9


@loop
def _record(best: np.ndarray, memory: int, cost: float) -> None:
    """`best[m]` is the least cost of a label whose memory is a part of `m`."""
    for superset in range(len(best)):
        best[superset] = min(best[superset], cost if superset & memory == memory else np.inf)


@loop
def _recent(labels: np.ndarray, label: int, vertex: int, count: int) -> bool:
    """Whether `vertex` is among the last `count` vertices of the label's walk."""
    for _ in range(count):
        if label <= 0:
            break
        if labels[label].vertex == vertex:
            return True
        label = labels[label].parent
    return False


@loop
def _outrun(labels: np.ndarray, rivals: np.ndarray, label: int, length: int, recent: int) -> bool:
    """Whether every future of a label, whose parent is `recent`, is open to one of `rivals`.

    Only the next `length - 1` vertices can close a short cycle. They cannot stop `length` rivals
    whose recent vertices, apart from those that stop the label too, are all different.
    """
    taken, independent = 0, 0
    for rival in rivals:
        if rival < 0 or labels[rival].cost > labels[label].cost + _TIE:
            break
        stoppers, earlier = 0, labels[rival].parent
        for age in range(1, length):
            if earlier > 0:
                if not _recent(labels, recent, labels[earlier].vertex, age):
                    stoppers |= 1 << labels[earlier].vertex % 63
                earlier = labels[earlier].parent
        if stoppers & taken == 0:
            taken, independent = taken | stoppers, independent + 1
        if stoppers == 0 or independent == length:
            return True
    return False


@loop
def _enlist(labels: np.ndarray, rivals: np.ndarray, new: int, length: int) -> float:
    """Put `new` among `rivals`, which go by cost, and drop those that it makes needless.

    The result is a cost from which on every label is dominated.
    """
    kept, bar, waiting = 0, np.inf, new
    for slot in range(len(rivals)):
        label, rivals[slot] = rivals[slot], -1
        if label < 0 or (waiting >= 0 and labels[waiting].cost < labels[label].cost):
            label, waiting = waiting, label
        if label < 0:
            break
        if not _outrun(labels, rivals[:kept], label, length, labels[label].parent):
            rivals[kept], kept = label, kept + 1
            if bar == np.inf and _outrun(labels, rivals[:kept], label, length, 0):
                bar = labels[label].cost
    return bar


@loop
def _label(
    incoming: Links,
    prices: Prices,
    memories: Memories,
    best: np.ndarray,
    rivals: np.ndarray | None,
    cycle_length: int,
    across_cells: bool,
    labels: np.ndarray,
    buckets: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Fill `labels`, and `ends` with each cell's best way into the depot.

    The result is the number of labels, or -1 if they did not fit. With `rivals`, walks have no
    cycle of up to `cycle_length` arcs; without, they are ng-walks.
    """
    moves, count = memories.moves, 1
    for number in range(1, len(incoming.starts) - 1):
        (arrival, head), begin = divmod(number, len(moves)), count
        own = best[head, : memories.lengths[head]]
        if not across_cells:
            for memory in range(len(own)):
                own[memory] = np.inf
            if rivals is not None:
                for slot in range(rivals.shape[1]):
                    rivals[head, slot] = -1
        for arc in incoming.ends[incoming.starts[number] : incoming.starts[number + 1]]:
            source, price = buckets[arc.cell, arc.vertex], prices.arcs[arc.vertex, head]
            if len(prices.timed):
                price += prices.timed[arc.cell, arc.vertex, head]
            bar = own[moves[arc.vertex, head, 0]] if head else ends[arrival].cost
            if source.cheapest + price >= bar:
                continue
            if count + source.end - source.begin > len(labels):
                return -1
            for parent in range(source.begin, source.end):
                cost = labels[parent].cost + price
                if cost >= bar:
                    continue
                if head == 0:
                    ends[arrival].cost, ends[arrival].parent, bar = cost, parent, cost
                    continue
                memory = remember(moves, arc.vertex, head, labels[parent].memory)
                if memory < 0 or own[memory] <= cost + _TIE:
                    continue
                new = labels[count]
                new.cost, new.parent, new.memory = cost, parent, memory
                new.cell, new.vertex = arrival, head
                if rivals is None:
                    _record(own, memory, cost)
                elif _recent(labels, parent, head, cycle_length) or _outrun(
                    labels, rivals[head], count, cycle_length, parent
                ):
                    continue
                else:
                    own[0] = _enlist(labels, rivals[head], count, cycle_length)
                count += 1
        bucket, kept = buckets[arrival, head], begin
        for label in range(begin, count):
            cost = labels[label].cost
            if rivals is not None or cost <= own[labels[label].memory]:
                labels[kept] = labels[label]
                bucket.cheapest, kept = min(bucket.cheapest, cost), kept + 1
        bucket.begin, bucket.end, count = begin, kept, kept
    return count


@loop
def _trace(
    labels: np.ndarray, last: np.ndarray, size: int, arcs: np.ndarray, starts: np.ndarray
) -> None:
    """Write the arcs of the walks that end with the labels `last`, each one backwards."""
    count = 0
    for walk in range(len(last)):
        label, head = np.int64(last[walk]), np.int64(0)
        while label >= 0:
            arcs[count] = (labels[label].cell * size + labels[label].vertex) * size + head
            head, label, count = np.int64(labels[label].vertex), labels[label].parent, count + 1
        low, high = starts[walk], count - 1
        while low < high:
            arcs[low], arcs[high], low, high = arcs[high], arcs[low], low + 1, high - 1
        starts[walk + 1] = count


class Walks:
    """The pricing problem on one grid, for any prices and any kind of walk."""

    def __init__(self, grid: Grid, cycle_length: int) -> None:
        """With a `cycle_length` of 2 or more, walks avoid cycles of up to that many arcs."""
        self.grid, self.cycle_length = grid, cycle_length
        self._labels = np.empty(1 << 15, _LABEL)
        self._no_buckets = np.zeros((grid.cells, grid.size), _BUCKET)
        self._no_buckets["cheapest"] = np.inf
        self._no_buckets[0, 0] = (0.0, 0, 1)

    def search(self, graph: AllowedGraph, prices: Prices, memories: Memories, count: int) -> Found:
        """The `count` best walks that end in different cells.

        These walks never wait, so with an arc, `graph` must have all of its earlier copies.
        """
        grid, length, incoming = self.grid, self.cycle_length, graph.incoming
        # An earlier label is as good as a later one unless prices depend on the time.
        across_cells = not prices.depend_on_time
        while True:
            self._labels[0] = (0.0, -1, 0, 0, 0)
            ends = np.zeros(grid.cells, _LABEL)
            ends["cost"] = np.inf
            best = np.full((grid.size, memories.lengths.max()), np.inf)
            rivals = np.full((grid.size, 4 ** (length - 1)), -1) if length > 1 else None
            buckets = self._no_buckets.view(np.int64).copy().view(_BUCKET)
            rule = memories, best, rivals, length, across_cells
            if (used := _label(incoming, prices, *rule, self._labels, buckets, ends)) >= 0:
                break
            self._labels = np.empty(4 * len(self._labels), _LABEL)
        totals = ends["cost"] + prices.finish
        chosen = np.argsort(totals, kind="stable")[:count]
        chosen = chosen[totals[chosen] < np.inf]
        arcs, starts = np.empty(chosen.sum(), np.int64), np.zeros(len(chosen) + 1, np.int64)
        _trace(self._labels, ends["parent"][chosen], grid.size, arcs, starts)
        work = len(incoming.ends) + used * grid.size
        return Found(totals.min(), Columns(arcs[: starts[-1]], starts), work)
