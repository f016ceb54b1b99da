"""Refinement strategies: from a point of a dual graph to the copies that should be added."""

from bisect import bisect_right, insort
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from branchlab.algorithms.layered import Groups
from branchlab.algorithms.paths import shortest_paths
from branchlab.problems.common.rooted.design import ROOT, SUPPORT, Point

Copies = set[tuple[int, int]]
"""Pairs (vertex, level)."""

Strategy = Literal["far", "pr", "rpr", "spr", "dash"]


def _shortened(point: Point, arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the layered `arcs` that end too low, and the levels at which they should."""
    graph = point.graph
    correct = graph.network.arrival(graph.arcs[arcs], graph.level[graph.tails[arcs]])
    too_low = correct > graph.level[graph.heads[arcs]]
    return arcs[too_low], correct[too_low]


def _corrections(point: Point, arcs: np.ndarray) -> Copies:
    arcs, correct = _shortened(point, arcs)
    vertices = point.graph.vertex[point.graph.heads[arcs]]
    return set(zip(vertices.tolist(), correct.tolist(), strict=True))


def full_arc(point: Point) -> Copies:
    """FAR: correct every shortened arc that is used."""
    return _corrections(point, np.flatnonzero(point.z > SUPPORT))


def dash(point: Point) -> Copies:
    """DASH: above each copy, the level that gives its used arcs the most length back."""
    graph, copies = point.graph, set()
    arcs, correct = _shortened(point, np.flatnonzero(point.z > SUPPORT))
    into = Groups(graph.heads[arcs], graph.size)
    for copy in np.unique(graph.heads[arcs]):
        levels, z = correct[into[copy]], point.z[arcs[into[copy]]]
        regained = (levels - graph.level[copy]) * ((levels >= levels[:, None]) @ z)
        copies.add((int(graph.vertex[copy]), int(levels[regained == regained.max()].max())))
    return copies


def _late_paths(point: Point) -> Iterator[tuple[int, np.ndarray]]:
    """The most used path to each copy where it is truly late: the true level, and its layered arcs
    since the last copy that it reached at that copy's own level."""
    graph, network = point.graph, point.graph.network
    used = np.flatnonzero(point.z > SUPPORT)
    tails, heads, weights = graph.tails[used], graph.heads[used], np.maximum(1 - point.z[used], 0)
    _, before = shortest_paths(
        graph.size, tails, heads, weights, indices=ROOT, return_predecessors=True
    )
    tree = used[before[heads] == tails]
    children = Groups(graph.tails[tree], graph.size)
    queue: list[tuple[int, int, list[int]]] = [(ROOT, graph.level[ROOT], [])]
    for copy, level, path in queue:
        if level > network.latest[graph.vertex[copy]]:
            yield level, np.array(path)
        for arc in tree[children[copy]]:
            head, arrival = graph.heads[arc], network.arrival(graph.arcs[arc], level)
            queue.append((head, int(arrival), [*path, arc] if arrival > graph.level[head] else []))


def path(point: Point) -> Copies:
    """PR: correct the shortened arcs of the late paths."""
    return set().union(*(_corrections(point, arcs) for _, arcs in _late_paths(point)))


def single_path(point: Point) -> Copies:
    """SPR: as PR, but only for the latest path to each vertex."""
    graph = point.graph
    paths = sorted(_late_paths(point), key=lambda late: late[0])
    latest = {graph.vertex[graph.heads[arcs[-1]]]: arcs for _, arcs in paths}
    return set().union(*(_corrections(point, arcs) for arcs in latest.values()))


def repeated_path(point: Point) -> Copies:
    """RPR: as PR, then again on the refined graph until each late path is gone from it."""
    graph, network = point.graph, point.graph.network
    levels = [graph.level[graph.copies[vertex]].tolist() for vertex in range(network.size)]
    copies: Copies = set()

    def add(found: Copies) -> None:
        for vertex, level in found - copies:
            insort(levels[vertex], level)
        copies.update(found)

    def still_shortened(arcs: np.ndarray) -> Copies:
        found, level = set(), graph.level[graph.tails[arcs[0]]]
        for arc in graph.arcs[arcs]:
            head, arrival = int(network.heads[arc]), int(network.arrival(arc, level))
            if arrival > network.latest[head]:
                return set()
            level = levels[head][bisect_right(levels[head], arrival) - 1]
            if level < arrival:
                found.add((head, arrival))
        return found

    paths = [arcs for _, arcs in _late_paths(point)]
    for arcs in paths:
        add(_corrections(point, arcs))
    for arcs in paths:
        while found := still_shortened(arcs):
            add(found)
    return copies


STRATEGIES: dict[Strategy, Callable[[Point], Copies]] = {
    "far": full_arc,
    "pr": path,
    "rpr": repeated_path,
    "spr": single_path,
    "dash": dash,
}
