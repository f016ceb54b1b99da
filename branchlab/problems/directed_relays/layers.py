"""The layered graph, whose levels are the distance since the last relay, and its reductions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from branchlab.algorithms.layered import (
    RESET,
    LayeredGraph,
    ResourceNetwork,
    full_graph,
    primal_graph,
)
from branchlab.problems.common.relay_networks.graph import RelayGraph


def layered_graph(graph: RelayGraph, unit: float) -> LayeredGraph:
    """The layered graph for lengths rounded down to multiples of `unit`.

    Two levels of a vertex from which the same walks stay within reach are one copy. The thesis
    keeps them apart; the paths are the same. To this end each level is raised until the longest
    of those walks just fits, and a vertex's lowest copy stands for level 0.
    """
    top = int(graph.reach / unit)
    lengths, everywhere = (graph.lengths / unit).astype(np.int64), np.arange(graph.size)
    network = ResourceNetwork(
        graph.tails, graph.heads, lengths, 0 * everywhere, 0 * everywhere + top
    )
    walks = full_graph(replace(network, tails=graph.heads, heads=graph.tails), everywhere)
    layered = primal_graph(network, walks.vertex, top - walks.level)
    lowest = layered.copies.first[layered.vertex]
    raised = np.flatnonzero(lowest < np.arange(layered.size))
    return replace(
        layered,
        tails=np.append(layered.tails, raised),
        heads=np.append(layered.heads, lowest[raised]),
        arcs=np.append(layered.arcs, np.full_like(raised, RESET)),
    )


def useful_part(layered: LayeredGraph, source: int, targets: Sequence[int]) -> LayeredGraph:
    """The arcs on walks from the source to a target that never turn straight back (6.3.1)."""
    tails, heads = layered.vertex[layered.tails], layered.vertex[layered.heads]
    past_the_end = tails == targets[0] if len(targets) == 1 else np.zeros(len(tails), bool)
    layered = layered.with_arcs((heads != source) & ~past_the_end)
    is_start = np.arange(layered.size) == layered.copies[source][0]
    is_end = np.isin(layered.vertex, targets)
    while True:
        kept = _has_neighbour(layered.tails, layered.heads, layered, is_start)
        kept &= _has_neighbour(layered.heads, layered.tails, layered, is_end)
        if kept.all():
            kept &= layered.reached_from(np.flatnonzero(is_start))[layered.tails]
            kept &= layered.reached_from(np.flatnonzero(is_end), backward=True)[layered.heads]
        if kept.all():
            return layered
        layered = layered.with_arcs(kept)


def _has_neighbour(
    near: np.ndarray, far: np.ndarray, layered: LayeredGraph, exempt: np.ndarray
) -> np.ndarray:
    """Whether each arc goes on, at its `near` copy, to another vertex than its `far` one."""
    least, most = np.full(layered.size, layered.network.size), np.full(layered.size, -1)
    np.minimum.at(least, far, layered.vertex[near])
    np.maximum.at(most, far, layered.vertex[near])
    back = layered.vertex[far]
    return exempt[near] | (least[near] < back) | (most[near] > back)
