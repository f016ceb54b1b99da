"""Labelling for ng-walks.

A label dominates another at its vertex if it costs no more and remembers no more. Each vertex has
a *frontier*: `frontier[m]` is the least cost of a label whose memory is a part of `m`. A test of
dominance is then one look-up.
"""

import numpy as np

from branchlab.jit import inlined, loop
from branchlab.problems.tdtsp.graph.neighbourhoods import Memories, remember
from branchlab.problems.tdtsp.pricing.labels import FULL, START, TIE, Labelling, arc_price


@loop
def _record(frontier: np.ndarray, memory: int, cost: float) -> None:
    """Enter a new label under every memory that holds its own."""
    for superset in range(len(frontier)):
        offer = cost if superset & memory == memory else np.inf
        frontier[superset] = min(frontier[superset], offer)


@inlined
def _pull(run: Labelling, bucket: int, moves: np.ndarray, frontier: np.ndarray, count: int) -> int:
    """Append to the `count` labels those that extend one into `bucket` and are not dominated."""
    labels, (starts, ends) = run.labels, run.incoming
    cell, head = divmod(bucket, len(moves))
    for arc in ends[starts[bucket] : starts[bucket + 1]]:
        source = run.buckets[arc.cell, arc.vertex]
        price = arc_price(run.prices, arc.cell, arc.vertex, head)
        # Whatever comes along this arc remembers at least what the empty memory becomes.
        hopeless = frontier[moves[arc.vertex, head, 0]]
        if source.cheapest + price >= hopeless:
            continue
        if count + source.end - source.begin > len(labels):
            return FULL
        for parent in range(source.begin, source.end):
            cost = labels[parent].cost + price
            if cost >= hopeless:
                continue
            memory = remember(moves, arc.vertex, head, labels[parent].memory)
            if memory < 0 or frontier[memory] <= cost + TIE:
                continue
            new = labels[count]
            new.cost, new.parent, new.memory = cost, parent, memory
            new.cell, new.vertex = cell, head
            _record(frontier, memory, cost)
            count += 1
    return count


@loop
def _prune(labels: np.ndarray, begin: int, end: int, frontier: np.ndarray) -> tuple[int, float]:
    """Drop from `labels[begin:end]` those that later ones dominate; the new end and least cost."""
    kept, cheapest = begin, np.inf
    for label in range(begin, end):
        cost = labels[label].cost
        if cost <= frontier[labels[label].memory]:
            labels[kept] = labels[label]
            kept, cheapest = kept + 1, min(cheapest, cost)
    return kept, cheapest


@loop
def _fill(run: Labelling, memories: Memories, frontiers: np.ndarray) -> int:
    size, count = len(frontiers), START + 1
    for cell in range((len(run.incoming.starts) - 1) // size):
        for head in range(1, size):
            frontier = frontiers[head, : memories.lengths[head]]
            if not run.across_cells:
                for memory in range(len(frontier)):
                    frontier[memory] = np.inf
            end = _pull(run, cell * size + head, memories.moves, frontier, count)
            if end == FULL:
                return FULL
            end, cheapest = _prune(run.labels, count, end, frontier)
            bucket = run.buckets[cell, head]
            bucket.begin, bucket.end, bucket.cheapest, count = count, end, cheapest, end
    return count


def label_ng_walks(run: Labelling, memories: Memories) -> int:
    """Fill the buckets of the customers. The result is the number of labels, or `FULL`."""
    frontiers = np.full((len(memories.lengths), memories.lengths.max()), np.inf)
    return _fill(run, memories, frontiers)
