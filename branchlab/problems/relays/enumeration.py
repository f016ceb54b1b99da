"""All paths that realise connections, listed in advance."""

import heapq
from collections import defaultdict

import numpy as np

from branchlab.algorithms.budget import check_time
from branchlab.problems.common.relay_networks.design import DesignModel, refuse_if_large
from branchlab.problems.relays.communication import Communication

_MEMORY_CHECKS = 16
"""The labels of a vertex from one look at the memory to the next."""


def add_all_paths(master: DesignModel, network: Communication, opened: np.ndarray) -> None:
    """The rows of `ConnectionPricer`, with every path that no other one dominates."""
    sources, targets = network.paid.T
    for source in np.unique(sources).tolist():
        link_sets = _link_sets(master, source)
        for connection in np.flatnonzero(sources == source):
            _add_paths(master, opened[connection], link_sets[targets[connection]])


def _add_paths(master: DesignModel, opened: int, link_sets: list[frozenset[int]]) -> None:
    paths = master.add_variables(f"path{opened}_{n}" for n in range(len(link_sets)))
    through = defaultdict(list)
    for path, links in zip(paths, link_sets, strict=True):
        for link in links:
            through[link].append(path)
    master.add_rows([master.total(paths) >= master[opened]])
    master.add_rows(master.total(np.array(p)) <= master[link] for link, p in through.items())


def _link_sets(master: DesignModel, source: int) -> list[list[frozenset[int]]]:
    """For each vertex, the minimal sets of links to buy for a path within reach from `source`.

    A path is dropped, with its extensions, if another is no longer and buys only part of its links.
    """
    graph = master.graph
    labels: list[list[frozenset[int]]] = [[] for _ in range(graph.size)]
    queue: list[tuple[float, int, int, frozenset[int]]] = [(0.0, 0, source, frozenset())]
    while queue:
        check_time(master.solver)
        covered, _, vertex, links = heapq.heappop(queue)
        if any(other <= links for other in labels[vertex]):
            continue
        labels[vertex].append(links)
        if len(labels[vertex]) % _MEMORY_CHECKS == 0:
            refuse_if_large(len(master.variables) + len(queue), "paths")
        for arc in graph.leaving[vertex].tolist():
            link, further = int(graph.links[arc]), covered + graph.lengths[arc]
            if further <= graph.reach:
                longer = links | {link} if graph.costs[link] > 0 else links
                heapq.heappush(queue, (further, len(longer), int(graph.heads[arc]), longer))
    return [[a for a in found if not any(b < a for b in found)] for found in labels]
