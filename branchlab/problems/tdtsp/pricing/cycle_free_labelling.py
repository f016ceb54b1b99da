"""Labelling for walks without a cycle of up to `length` arcs.

The last few vertices of a label are its *stoppers*: it may not go to them yet. A cheaper label at
the same vertex, a *rival*, has other stoppers, so it usually takes several rivals to dominate a
label: each way on that is open to the label must be open to one of them.
"""

from typing import NamedTuple

import numpy as np

from branchlab.jit import inlined, loop
from branchlab.problems.tdtsp.pricing.labels import FULL, START, TIE, Labelling, arc_price

_VACANT = -1
_BITS = 63
"""Vertices share the bits of one word. That can only hide a dominance, and never invent one."""


class _Rivals(NamedTuple):
    """What new labels are compared with.

    Attributes
    ----------
    length
        The number of arcs of the longest forbidden cycle.
    lists
        For each vertex, its rivals from the cheapest on, and then `_VACANT`.
    ceilings
        For each vertex, a cost from which on its rivals dominate every label.
    """

    length: int
    lists: np.ndarray
    ceilings: np.ndarray


@loop
def _is_recent(labels: np.ndarray, label: int, vertex: int, count: int) -> bool:
    """Whether `vertex` is among the last `count` customers of the label's walk."""
    for _ in range(count):
        if label <= START:
            break
        if labels[label].vertex == vertex:
            return True
        label = labels[label].parent
    return False


@loop
def _extra_stoppers(labels: np.ndarray, rival: int, parent: int, length: int) -> int:
    """As bits, the vertices that stop `rival` longer than they stop an extension of `parent`."""
    stoppers, earlier = 0, labels[rival].parent
    for age in range(1, length):
        if earlier > START:
            if not _is_recent(labels, parent, labels[earlier].vertex, age):
                stoppers |= 1 << labels[earlier].vertex % _BITS
            earlier = labels[earlier].parent
    return stoppers


@loop
def _dominated(
    labels: np.ndarray, rivals: np.ndarray, cost: float, parent: int, length: int
) -> bool:
    """Whether `rivals` dominate a label that extends `parent` and has this `cost`.

    One rival is enough if it has no extra stopper. So are `length` rivals that share none, since
    only the next `length - 1` vertices can close a short cycle, and each stops one rival at most.
    """
    taken, independent = 0, 0
    for rival in rivals:
        if rival == _VACANT or labels[rival].cost > cost + TIE:
            break
        stoppers = _extra_stoppers(labels, rival, parent, length)
        if stoppers & taken == 0:
            taken, independent = taken | stoppers, independent + 1
        if stoppers == 0 or independent == length:
            return True
    return False


@loop
def _enlist(labels: np.ndarray, rivals: np.ndarray, new: int, length: int) -> float:
    """Sort `new` into `rivals`, and drop those that are now dominated. The result is the ceiling.

    A full list loses its dearest rival, which costs time later but no walk.
    """
    kept, ceiling, waiting = 0, np.inf, new
    for slot in range(len(rivals)):
        label, rivals[slot] = rivals[slot], _VACANT
        if label == _VACANT or (waiting != _VACANT and labels[waiting].cost < labels[label].cost):
            label, waiting = waiting, label
        if label == _VACANT:
            break
        cost = labels[label].cost
        if not _dominated(labels, rivals[:kept], cost, labels[label].parent, length):
            rivals[kept], kept = label, kept + 1
            # A label straight from the depot has no stopper, so it is the hardest to dominate.
            if ceiling == np.inf and _dominated(labels, rivals[:kept], cost, START, length):
                ceiling = cost
    return ceiling


@inlined
def _pull(run: Labelling, bucket: int, rivals: _Rivals, count: int) -> int:
    """Append to the `count` labels those that extend one into `bucket` and are not dominated."""
    labels, (starts, ends), (length, lists, ceilings) = run.labels, run.incoming, rivals
    cell, head = divmod(bucket, len(lists))
    for arc in ends[starts[bucket] : starts[bucket + 1]]:
        source = run.buckets[arc.cell, arc.vertex]
        price, hopeless = arc_price(run.prices, arc.cell, arc.vertex, head), ceilings[head]
        if source.cheapest + price >= hopeless:
            continue
        if count + source.end - source.begin > len(labels):
            return FULL
        for parent in range(source.begin, source.end):
            cost = labels[parent].cost + price
            if cost >= hopeless or ceilings[head] <= cost + TIE:
                continue
            if _is_recent(labels, parent, head, length):
                continue
            if _dominated(labels, lists[head], cost, parent, length):
                continue
            new = labels[count]
            new.cost, new.parent, new.cell, new.vertex = cost, parent, cell, head
            ceilings[head] = _enlist(labels, lists[head], count, length)
            count += 1
    return count


@loop
def _fill(run: Labelling, rivals: _Rivals) -> int:
    size, count = len(rivals.lists), START + 1
    for cell in range((len(run.incoming.starts) - 1) // size):
        for head in range(1, size):
            if not run.across_cells:
                rivals.ceilings[head] = np.inf
                for slot in range(rivals.lists.shape[1]):
                    rivals.lists[head, slot] = _VACANT
            end = _pull(run, cell * size + head, rivals, count)
            if end == FULL:
                return FULL
            cheapest = np.inf
            for label in range(count, end):
                cheapest = min(cheapest, run.labels[label].cost)
            bucket = run.buckets[cell, head]
            bucket.begin, bucket.end, bucket.cheapest, count = count, end, cheapest, end
    return count


def label_cycle_free_walks(run: Labelling, length: int) -> int:
    """Fill the buckets of the customers. The result is the number of labels, or `FULL`."""
    size = run.buckets.shape[1]
    lists = np.full((size, 4 ** (length - 1)), _VACANT)
    return _fill(run, _Rivals(length, lists, np.full(size, np.inf)))
