"""Inequalities of the asymmetric TSP on the combined flow: D_k+ (19) and odd CATs."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from branchlab.problems.tdtsp.cuts.cut import SUPPORT, VIOLATED, Cut
from branchlab.problems.tdtsp.master.point import Point

_SEQUENCES_PER_VERTEX = 200


def dk_cut(size: int, sequence: list[int]) -> Cut:
    """The D_k+ inequality of the vertices `v_1, ..., v_k`."""
    weights, later = np.zeros((size, size)), sequence[2:]
    weights[sequence, np.roll(sequence, -1)] = 1
    weights[sequence[0], later] = 2
    for position, vertex in enumerate(later):
        weights[vertex, later[:position]] = 1
    return Cut(1.0 - len(sequence), -weights)


def dk(point: Point, last: int) -> Iterator[Cut]:
    """The most violated sequence from each `v_1`, grown backwards from `v_k` (Fischetti and Toth).

    A longer sequence gains at most the flow from `v_1` that the sequence does not yet hold.
    """
    flows, size = point.combined.tolist(), point.grid.size
    into = [np.flatnonzero(column > SUPPORT).tolist() for column in point.combined.T]
    for first, out in enumerate(flows):
        best, most = None, VIOLATED
        stack = [([v], flows[v][first] + out[v] - 1, 1 - out[v]) for v in into[first]]
        for _ in range(_SEQUENCES_PER_VERTEX):
            if not stack:
                break
            rest, violation, spare = stack.pop()
            if violation > most:
                best, most = rest, violation
            if violation + spare > most and len(rest) + 2 < size:
                second = rest[0]
                kept = violation + out[second] + sum(flows[v][second] for v in rest) - 1
                stack += [
                    ([v, *rest], kept + flows[v][second] + out[v], spare - out[v])
                    for v in into[second]
                    if v != first and v not in rest
                ]
        if best is not None:
            yield dk_cut(size, [first, *best])


def odd_cat(point: Point, last: int) -> Iterator[Cut]:
    """A tour has less than half the arcs of an odd cycle of incompatible arcs (Balas).

    Such a cycle is a shortest path between an arc's two copies in the bipartite double cover.
    """
    from scipy.sparse.csgraph import dijkstra

    size = point.grid.size
    tails, heads = np.nonzero((point.combined > SUPPORT) & (point.combined < 1 - SUPPORT))
    flows, count = point.combined[tails, heads], len(tails)
    incompatible = (tails[:, None] == tails) != (heads[:, None] == heads)
    incompatible |= (tails[:, None] == heads) & (heads[:, None] == tails)
    if not count:
        return
    slack = sparse.csr_array(incompatible * np.maximum(1 - flows[:, None] - flows, SUPPORT))
    cover = sparse.block_array([[None, slack], [slack, None]], format="csr")
    lengths, before = dijkstra(cover, indices=np.arange(count), return_predecessors=True, limit=1)
    for arc in np.flatnonzero(lengths[:, count:].diagonal() < 1 - 2 * VIOLATED):
        weights, copy = np.zeros((size, size)), arc + count
        while copy != arc:
            weights[tails[copy % count], heads[copy % count]] += 1
            copy = before[arc, copy]
        yield Cut(-(weights.sum() // 2), -weights)
