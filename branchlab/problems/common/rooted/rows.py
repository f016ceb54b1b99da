"""The rows of the layered model, over the values `z` of a layered graph's arcs."""

from collections.abc import Iterator

import numpy as np

from branchlab.algorithms.cutsets import CutSets
from branchlab.algorithms.layered import Groups, LayeredGraph
from branchlab.problems.common.rooted.design import ROOT, SUPPORT, Point
from branchlab.scip.rows import Row


def signed(plus: np.ndarray, minus: np.ndarray, lower: float, upper: float = np.inf) -> Row:
    """`lower <= sum(plus) - sum(minus) <= upper`."""
    weights = np.concatenate([np.ones(len(plus)), -np.ones(len(minus))])
    return Row(np.concatenate([plus, minus]), weights, lower, upper)


def enter_once(graph: LayeredGraph) -> Iterator[Row]:
    """(7.2): one arc enters the copies of each vertex but the root."""
    into = Groups(graph.vertex[graph.heads], graph.network.size)
    return (Row(into[vertex], 1.0, 1.0, 1.0) for vertex in range(1, graph.network.size))


def conserve_flow(graph: LayeredGraph) -> Iterator[Row]:
    """(7.3): a path leaves each copy that it enters, except at its two ends."""
    inner = (graph.vertex != ROOT) & (graph.vertex != graph.network.size - 1)
    for copy in np.flatnonzero(inner):
        if len(graph.leaving[copy]) or len(graph.entering[copy]):
            yield signed(graph.leaving[copy], graph.entering[copy], 0.0, 0.0)


def cut_set(graph: LayeredGraph, inside: np.ndarray) -> Row:
    """(7.7) for a mask of copies, in the sparser of two forms.

    The second subtracts (7.2) for each vertex whose copies are all inside.
    """
    from_inside, into = inside[graph.tails], inside[graph.heads]
    entering = into & ~from_inside
    held = np.bincount(graph.vertex, ~inside, graph.network.size) == 0
    into_held = held[graph.vertex[graph.heads]]
    plus, minus = np.flatnonzero(entering & ~into_held), np.flatnonzero(into_held & from_inside)
    if len(plus) + len(minus) < np.count_nonzero(entering):
        return signed(plus, minus, 1.0 - held.sum())
    return Row(np.flatnonzero(entering), lower=1.0)


def unconnected_vertices(point: Point, violation: float) -> list[np.ndarray]:
    """Masks of copies that violate (7.6), the cut-sets of the network itself."""
    network = point.graph.network
    cuts = CutSets(network.size, network.tails, network.heads)
    pairs = ((ROOT, vertex) for vertex in range(1, network.size))
    return [inside[point.graph.vertex] for inside in cuts.sets(point.x, pairs, violation=violation)]


def unconnected_copies(point: Point, violation: float) -> list[np.ndarray]:
    """Masks of copies that violate (7.7)."""
    graph = point.graph
    cuts = CutSets(graph.size, graph.tails, graph.heads)
    pairs = ((ROOT, graph.copies[vertex]) for vertex in range(1, graph.network.size))
    return list(cuts.sets(point.z, pairs, violation=violation))


def unsupported_arcs(point: Point, violation: float) -> list[np.ndarray]:
    """Masks of copies that violate (7.8), which is (7.7) for an arc's tail and its head vertex."""
    graph, used = point.graph, np.flatnonzero(point.z > SUPPORT)
    z, tails, heads = point.z[used], graph.tails[used], graph.heads[used]
    feeds = (heads == tails[:, None]) & (graph.vertex[tails] != graph.vertex[heads][:, None])
    violated = used[(z > feeds @ z + violation) & (tails != ROOT)]
    masks = graph.vertex == graph.vertex[graph.heads[violated]][:, None]
    masks[np.arange(len(violated)), graph.tails[violated]] = True
    return list(masks)


def violated_sets(point: Point, violation: float) -> list[np.ndarray]:
    """Violated cut-sets of the sparsest kind that has any."""
    sparse = unconnected_vertices(point, violation) + unsupported_arcs(point, violation)
    return sparse or unconnected_copies(point, violation)
