"""Pricing: the cheapest walks through the time-expanded graph that avoid certain cycles.

Labels are pulled along the arcs in the order of arrival, so the labels of one vertex and cell, a
bucket, lie side by side, and each candidate meets all the labels that could dominate it.
"""

from typing import NamedTuple

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.grid import Grid
from branchlab.problems.tdtsp.neighbourhoods import Memories, remember

LABEL = np.dtype(
    [("cost", "f8"), ("parent", "i4"), ("memory", "i4"), ("cell", "i4"), ("vertex", "i4")]
)
_ARC = np.dtype([("cell", "i2"), ("tail", "i2"), ("head", "i2"), ("arrival", "i2")])
_BUCKET = np.dtype([("cheapest", "f8"), ("begin", "i4"), ("end", "i4")])
_TIE = 1e-9


class Prices(NamedTuple):
    """What a walk pays: `arcs[u, v]`, `timed[cell, u, v]` unless that is empty, and `finish`."""

    arcs: np.ndarray
    timed: np.ndarray
    finish: np.ndarray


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
    arcs: np.ndarray,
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
    first, moves, count, position = memories.first, memories.moves, 1, 0
    while position < len(arcs):
        head, arrival, begin = arcs[position].head, arcs[position].arrival, count
        if not across_cells:
            for state in range(first[head], first[head + 1]):
                best[state] = np.inf
            if rivals is not None:
                for slot in range(rivals.shape[1]):
                    rivals[head, slot] = -1
        while position < len(arcs):
            arc = arcs[position]
            if arc.head != head or arc.arrival != arrival:
                break
            position += 1
            source, price = buckets[arc.cell, arc.tail], prices.arcs[arc.tail, head]
            if len(prices.timed):
                price += prices.timed[arc.cell, arc.tail, head]
            bar = best[first[head] + moves[arc.tail, head, 0, 0]] if head else ends[arrival].cost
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
                memory = remember(moves, arc.tail, head, labels[parent].memory)
                if memory < 0 or best[first[head] + memory] <= cost + _TIE:
                    continue
                new = labels[count]
                new.cost, new.parent, new.memory = cost, parent, memory
                new.cell, new.vertex = arrival, head
                if rivals is None:
                    _record(best[first[head] : first[head + 1]], memory, cost)
                elif _recent(labels, parent, head, cycle_length) or _outrun(
                    labels, rivals[head], count, cycle_length, parent
                ):
                    continue
                else:
                    best[first[head]] = _enlist(labels, rivals[head], count, cycle_length)
                count += 1
        bucket, kept = buckets[arrival, head], begin
        for label in range(begin, count):
            cost = labels[label].cost
            if rivals is not None or cost <= best[first[head] + labels[label].memory]:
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


@loop
def _usable(arcs: np.ndarray, latest: np.ndarray, last: int, kept: np.ndarray) -> int:
    count = 0
    for position in range(len(arcs)):
        arc = arcs[position]
        if arc.arrival > last:
            break
        kept[count] = arc
        count += arc.cell <= latest[arc.tail, arc.head]
    return count


class Walks:
    """The pricing problem on one grid.

    Attributes
    ----------
    labels, work
        The labels of the last search, and about how many arcs and extensions it looked at.
    """

    def __init__(self, grid: Grid, cycle_length: int) -> None:
        """With a `cycle_length` of 2 or more, walks avoid cycles of up to that many arcs."""
        self.grid, self.cycle_length, self.work = grid, cycle_length, 0
        cells, tails, heads = (part.astype(np.int16) for part in grid.split(grid.arcs))
        arrivals = grid.heads.ravel()[grid.arcs]
        self._all = np.rec.fromarrays([cells, tails, heads, arrivals], _ARC).view(np.ndarray)
        self._all = self._all.view(np.int64)[np.lexsort((heads, arrivals))].view(_ARC)
        self._arcs, self._space = self._all, np.empty_like(self._all)
        self._store = self.labels = np.empty(1 << 15, LABEL)
        self._no_buckets = np.zeros((grid.cells, grid.size), _BUCKET)
        self._no_buckets["cheapest"] = np.inf
        self._no_buckets[0, 0] = (0.0, 0, 1)

    def restrict(self, latest: np.ndarray, last: int) -> None:
        """Use arc `(u, v)` up to cell `latest[u, v]` only, and end by cell `last`."""
        self._arcs = self._space[: _usable(self._all, latest, last, self._space)]

    def search(
        self, prices: Prices, memories: Memories, count: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The prices, arcs and starts of the `count` best walks that end in different cells."""
        grid, length = self.grid, self.cycle_length
        # An earlier label is as good as a later one unless prices depend on the time.
        across_cells = not len(prices.timed) and prices.finish[0] < np.inf
        while True:
            self._store[0] = (0.0, -1, 0, 0, 0)
            ends = np.zeros(grid.cells, LABEL)
            ends["cost"] = np.inf
            best = np.full(memories.first[-1], np.inf)
            rivals = np.full((grid.size, 4 ** (length - 1)), -1) if length > 1 else None
            buckets = self._no_buckets.view(np.int64).copy().view(_BUCKET)
            rule = memories, best, rivals, length, across_cells
            if (used := _label(self._arcs, prices, *rule, self._store, buckets, ends)) >= 0:
                break
            self._store = np.empty(4 * len(self._store), LABEL)
        self.labels = self._store[:used]
        self.work = len(self._arcs) + used * grid.size
        totals = ends["cost"] + prices.finish
        chosen = np.argsort(totals, kind="stable")[:count]
        chosen = chosen[totals[chosen] < np.inf]
        arcs, starts = np.empty(chosen.sum(), np.int64), np.zeros(len(chosen) + 1, np.int64)
        _trace(self.labels, ends["parent"][chosen], grid.size, arcs, starts)
        return totals[chosen], arcs[: starts[-1]], starts
