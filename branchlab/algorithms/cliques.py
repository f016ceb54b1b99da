"""Cliques of an undirected graph, in an order that does not change between runs."""

from collections.abc import Iterator, Mapping

Adjacency = Mapping[int, set[int]]
"""The neighbours of each vertex."""


def maximal_cliques(graph: Adjacency) -> Iterator[list[int]]:
    """The maximal cliques of two or more vertices, by Bron-Kerbosch with a pivot."""

    def extend(clique: list[int], candidates: set[int], done: set[int]) -> Iterator[list[int]]:
        if not candidates:
            if not done and len(clique) > 1:
                yield sorted(clique)
            return
        pivot = max(candidates | done, key=lambda v: len(graph[v] & candidates))
        for v in sorted(candidates - graph[pivot]):
            yield from extend([*clique, v], candidates & graph[v], done & graph[v])
            candidates, done = candidates - {v}, done | {v}

    return extend([], set(graph), set())


def clique_partition(graph: Adjacency) -> list[list[int]]:
    """A partition of the vertices into cliques, each grown from the densest vertex left."""

    def densest_first(vertex: int) -> tuple[int, int]:
        return -len(graph[vertex]), vertex

    left, cliques = set(graph), []
    for centre in sorted(left, key=densest_first):
        if centre in left:
            clique = [centre]
            for vertex in sorted(graph[centre] & left, key=densest_first):
                if graph[vertex].issuperset(clique):
                    clique.append(vertex)
            left.difference_update(clique)
            cliques.append(clique)
    return cliques
