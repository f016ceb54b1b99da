"""Layered graphs: one copy of a vertex for each level of a resource at which it is reached.

The full graph has every reachable copy. A reduced graph has only some, and redirects the arcs
whose head is missing: down in a dual graph, which relaxes the problem, and up in a primal graph,
which restricts it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from branchlab.errors import InputError

RESET = -1
"""In `LayeredGraph.arcs`: the arc from a copy to the lowest copy of the same vertex."""

_BYTES_PER_ARC = 3000
"""Memory for one layered arc, with its variable and its share of the rows, during a solve."""

MOST_ARCS = 1_000_000


class Groups:
    """`Groups(labels, count)[k]` are the positions at which `labels` is `k`, in order."""

    def __init__(self, labels: np.ndarray, count: int) -> None:
        self.order = np.argsort(labels, kind="stable")
        self.first = np.searchsorted(labels[self.order], np.arange(count + 1))

    def __getitem__(self, label: int | np.integer) -> np.ndarray:
        return self.order[self.first[label] : self.first[label + 1]]

    def expand(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All pairs `(k, position)` with `position` in the group `labels[k]`."""
        counts = self.first[labels + 1] - self.first[labels]
        owners = np.repeat(np.arange(len(labels)), counts)
        shift = self.first[labels] - (np.cumsum(counts) - counts)
        return owners, self.order[np.arange(len(owners)) + shift[owners]]


@dataclass(frozen=True)
class ResourceNetwork:
    """A directed graph whose arcs use up a resource. All arrays are int64 and non-negative.

    Attributes
    ----------
    tails, heads, lengths
        For each arc.
    earliest, latest
        For each vertex: a lower level is raised to `earliest`; one above `latest` is infeasible.
    """

    tails: np.ndarray
    heads: np.ndarray
    lengths: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray

    @property
    def size(self) -> int:
        return len(self.earliest)

    @cached_property
    def leaving(self) -> Groups:
        return Groups(self.tails, self.size)

    @cached_property
    def entering(self) -> Groups:
        return Groups(self.heads, self.size)

    def arrival(self, arcs: np.ndarray, levels: np.ndarray | int) -> np.ndarray:
        """The level at the head of each arc, for a start at the given level."""
        return np.maximum(self.earliest[self.heads[arcs]], levels + self.lengths[arcs])

    def with_arcs(self, kept: np.ndarray) -> "ResourceNetwork":
        """The network with the arcs that a mask or an index selects."""
        return replace(
            self, tails=self.tails[kept], heads=self.heads[kept], lengths=self.lengths[kept]
        )


@dataclass(frozen=True)
class LayeredGraph:
    """Copies of the vertices of a network, and the arcs between them.

    Attributes
    ----------
    vertex, level
        For each copy, in the order of (vertex, level).
    tails, heads
        For each layered arc, its copies.
    arcs
        For each layered arc, the network's arc that it is an image of, or `RESET`.
    """

    network: ResourceNetwork
    vertex: np.ndarray
    level: np.ndarray
    tails: np.ndarray
    heads: np.ndarray
    arcs: np.ndarray

    @property
    def size(self) -> int:
        return len(self.vertex)

    @cached_property
    def copies(self) -> Groups:
        """The copies of each vertex, lowest first."""
        return Groups(self.vertex, self.network.size)

    @cached_property
    def leaving(self) -> Groups:
        """The layered arcs out of each copy."""
        return Groups(self.tails, self.size)

    @cached_property
    def entering(self) -> Groups:
        """The layered arcs into each copy."""
        return Groups(self.heads, self.size)

    @cached_property
    def images(self) -> Groups:
        """The layered arcs of each arc of the network."""
        return Groups(self.arcs, len(self.network.tails))

    def with_arcs(self, kept: np.ndarray) -> "LayeredGraph":
        """The graph with the layered arcs that a mask or an index selects, and all copies."""
        return replace(self, tails=self.tails[kept], heads=self.heads[kept], arcs=self.arcs[kept])

    def below(self, vertex: np.ndarray, level: np.ndarray) -> np.ndarray:
        """For each (vertex, level), the vertex's highest copy that is not above that level."""
        keys = _keys(self.network, self.vertex, self.level)
        return np.searchsorted(keys, _keys(self.network, vertex, level), "right") - 1

    def reached_from(self, starts: ArrayLike, backward: bool = False) -> np.ndarray:
        """A mask of the copies on a path from one of the copies `starts`, or to one of them."""
        groups, ends = (self.entering, self.tails) if backward else (self.leaving, self.heads)
        reached = np.zeros(self.size, bool)
        frontier = np.asarray(starts, np.int64).reshape(-1)
        while len(frontier):
            reached[frontier] = True
            found = ends[groups.expand(frontier)[1]]
            frontier = np.unique(found[~reached[found]])
        return reached


def _span(network: ResourceNetwork) -> int:
    """A copy's key is `vertex * span + level`, so that keys sort as copies do."""
    return int(max(network.latest.max(), network.earliest.max())) + 1


def _keys(network: ResourceNetwork, vertex: ArrayLike, level: ArrayLike) -> np.ndarray:
    return np.asarray(vertex, np.int64) * _span(network) + np.asarray(level, np.int64)


def _steps(network: ResourceNetwork, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each feasible step from a copy: its position in `keys`, the arc, and the key reached."""
    vertex, level = np.divmod(keys, _span(network))
    tails, arcs = network.leaving.expand(vertex)
    arrival, heads = network.arrival(arcs, level[tails]), network.heads[arcs]
    in_time = arrival <= network.latest[heads]
    return tails[in_time], arcs[in_time], _keys(network, heads, arrival)[in_time]


def _redirected(
    network: ResourceNetwork, keys: np.ndarray, choose: Callable[[np.ndarray], np.ndarray]
) -> LayeredGraph:
    vertex, level = np.divmod(keys, _span(network))
    tails, arcs, reached = _steps(network, keys)
    heads = choose(reached)
    # The sentinel answers both for position -1 and for the position past the end.
    exists = np.append(vertex, -1)[heads] == network.heads[arcs]
    return LayeredGraph(network, vertex, level, tails, heads, arcs).with_arcs(exists)


def dual_graph(network: ResourceNetwork, vertex: ArrayLike, level: ArrayLike) -> LayeredGraph:
    """The graph on the given copies in which an arc ends at the highest copy that is not too high.

    It holds every feasible path if each vertex has a copy at its `earliest` level.
    """
    keys = np.unique(_keys(network, vertex, level))
    return _redirected(network, keys, lambda reached: np.searchsorted(keys, reached, "right") - 1)


def primal_graph(network: ResourceNetwork, vertex: ArrayLike, level: ArrayLike) -> LayeredGraph:
    """The graph on the given copies in which an arc ends at the lowest copy that is not too low.

    All its paths are feasible.
    """
    keys = np.unique(_keys(network, vertex, level))
    return _redirected(network, keys, lambda reached: np.searchsorted(keys, reached))


def full_graph(
    network: ResourceNetwork,
    sources: ArrayLike,
    *,
    resets: bool = False,
    most_arcs: int = MOST_ARCS,
) -> LayeredGraph:
    """All copies that can be reached from the `sources`, which start at their `earliest` level.

    With `resets`, each higher copy has a `RESET` arc to its vertex's `earliest` level. A graph of
    more than `most_arcs` arcs is refused before it is built.
    """
    starts = np.asarray(sources, np.int64).reshape(-1)
    span, degrees = _span(network), np.diff(network.leaving.first)
    keys = frontier = np.unique(_keys(network, starts, network.earliest[starts]))
    arc_count = 0
    while len(frontier):
        found = []
        pieces = int(degrees[frontier // span].sum()) // most_arcs + 1
        for piece in np.array_split(frontier, pieces):
            found.append(_steps(network, piece)[2])
            arc_count += len(found[-1])
            if arc_count > most_arcs:
                raise _too_large(network, most_arcs)
        if resets:
            found.append(_keys(network, frontier // span, network.earliest[frontier // span]))
        frontier = np.setdiff1d(np.concatenate(found), keys)
        keys = np.union1d(keys, frontier)
    graph = dual_graph(network, *np.divmod(keys, span))
    return _with_resets(graph) if resets else graph


def _with_resets(graph: LayeredGraph) -> LayeredGraph:
    lowest = graph.copies.first[graph.vertex]
    raised = np.flatnonzero(lowest != np.arange(graph.size))
    return replace(
        graph,
        tails=np.concatenate([graph.tails, raised]),
        heads=np.concatenate([graph.heads, lowest[raised]]),
        arcs=np.concatenate([graph.arcs, np.full(len(raised), RESET)]),
    )


def _too_large(network: ResourceNetwork, most_arcs: int) -> InputError:
    highest = np.minimum(
        network.latest[network.tails], network.latest[network.heads] - network.lengths
    )
    estimate = float(np.maximum(highest - network.earliest[network.tails] + 1.0, 0).sum())
    return InputError(
        f"the full layered graph has over {most_arcs:,} arcs and up to {estimate:,.0f}, whose "
        f"model would take up to {estimate * _BYTES_PER_ARC / 2**30:,.1f} GiB; "
        "choose another formulation"
    )
