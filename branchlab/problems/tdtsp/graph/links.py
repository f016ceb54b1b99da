"""The time-expanded arcs that a node still allows, as adjacency lists.

A *bucket* is the copy of a vertex in one cell, and *links* list the arcs out of each bucket, or
those into it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.graph.grid import NEVER, Grid

_END = np.dtype([("vertex", "i2"), ("cell", "i2")])


class Links(NamedTuple):
    """Vertex `v` in a cell is the bucket `cell * n + v`.

    The other ends of the arcs of bucket `b` are `ends[starts[b]:starts[b + 1]]`.
    """

    starts: np.ndarray
    ends: np.ndarray


@loop
def has_arc(links: Links, bucket: int, vertex: int) -> bool:
    if bucket + 1 < len(links.starts):
        for position in range(links.starts[bucket], links.starts[bucket + 1]):
            if links.ends[position].vertex == vertex:
                return True
    return False


@loop
def _list(heads: np.ndarray, links: Links) -> None:
    count = 0
    for bucket in range(len(heads)):
        for head in range(heads.shape[1]):
            end = links.ends[count]
            end.vertex, end.cell = head, heads[bucket, head]
            count += end.cell != NEVER
        links.starts[bucket + 1] = count


@loop
def _restrict(links: Links, latest: np.ndarray, last: int, kept: Links) -> None:
    size, count = len(latest), 0
    for cell in range(last + 1):
        for tail in range(size):
            bucket = cell * size + tail
            for position in range(links.starts[bucket], links.starts[bucket + 1]):
                end = links.ends[position]
                kept.ends[count] = end
                count += (end.cell <= last) & (cell <= latest[tail, end.vertex])
            kept.starts[bucket + 1] = count


@loop
def _reverse(links: Links, size: int, turned: Links) -> None:
    starts, buckets = turned.starts, len(links.starts) - 1
    for end in links.ends:
        starts[end.cell * size + end.vertex] += 1
    for bucket in range(buckets):
        starts[bucket + 1] += starts[bucket]
    for bucket in range(buckets - 1, -1, -1):
        cell, vertex = divmod(bucket, size)
        for end in links.ends[links.starts[bucket] : links.starts[bucket + 1]]:
            other = end.cell * size + end.vertex
            starts[other] -= 1
            new = turned.ends[starts[other]]
            new.vertex, new.cell = vertex, cell


@loop
def _last_departures(links: Links, latest: np.ndarray) -> None:
    for bucket in range(len(links.starts) - 1):
        cell, tail = divmod(bucket, len(latest))
        for end in links.ends[links.starts[bucket] : links.starts[bucket + 1]]:
            latest[tail, end.vertex] = cell


def _room(buckets: int, arcs: int) -> Links:
    return Links(np.zeros(buckets + 1, np.int32), np.empty(arcs, _END))


def _trimmed(links: Links) -> Links:
    return Links(links.starts, links.ends[: links.starts[-1]])


def all_links(grid: Grid) -> Links:
    """The arcs out of each bucket of the whole grid."""
    links = _room(grid.cells * grid.size, int(np.count_nonzero(grid.heads != NEVER)) + 1)
    _list(grid.heads.reshape(-1, grid.size), links)
    return _trimmed(links)


def links_of(grid: Grid, arcs: np.ndarray) -> Links:
    """The sorted `arcs`, out of each bucket."""
    links = _room(grid.cells * grid.size, len(arcs))
    links.starts[1:] = np.bincount(arcs // grid.size, minlength=len(links.starts) - 1).cumsum()
    links.ends["vertex"], links.ends["cell"] = arcs % grid.size, grid.heads.ravel()[arcs]
    return links


def selected(links: Links, chosen: np.ndarray) -> Links:
    """The arcs that the mask `chosen` marks."""
    positions = np.flatnonzero(chosen)
    return Links(positions.searchsorted(links.starts).astype(np.int32), links.ends[positions])


def last_departures(outgoing: Links, size: int) -> np.ndarray:
    """The last cell in which each arc `(u, v)` leaves; -1 if it never does."""
    latest = np.full((size, size), -1, np.int16)
    _last_departures(outgoing, latest)
    return latest


class AllowedGraph:
    """Those `links` that leave by cell `latest[u, v]` and arrive by cell `last`."""

    def __init__(self, links: Links, latest: np.ndarray, last: int) -> None:
        self.links, self.latest, self.size = links, latest, len(latest)
        self.last = min(last, (len(links.starts) - 1) // self.size - 1)

    @cached_property
    def outgoing(self) -> Links:
        kept = _room((self.last + 1) * self.size, len(self.links.ends) + 1)
        _restrict(self.links, self.latest, self.last, kept)
        return _trimmed(kept)

    @cached_property
    def incoming(self) -> Links:
        turned = _room(len(self.outgoing.starts) - 1, len(self.outgoing.ends))
        _reverse(self.outgoing, self.size, turned)
        return turned
