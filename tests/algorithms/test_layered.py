import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchlab.algorithms.layered import (
    RESET,
    ResourceNetwork,
    dual_graph,
    full_graph,
    primal_graph,
)
from branchlab.errors import InputError

seeds = st.integers(0, 10_000)


def random_network(seed, size=5):
    rng = np.random.RandomState(seed)
    tails, heads = np.nonzero((rng.rand(size, size) < 0.7) & ~np.eye(size, dtype=bool))
    earliest = rng.randint(0, 6, size)
    latest = earliest + rng.randint(0, 12, size)
    return ResourceNetwork(tails, heads, rng.randint(0, 6, len(tails)), earliest, latest)


def steps(network, vertex, level):
    for arc in np.flatnonzero(network.tails == vertex):
        head = network.heads[arc]
        arrival = max(network.earliest[head], level + network.lengths[arc])
        if arrival <= network.latest[head]:
            yield arc, (head, arrival)


def listed(graph):
    copies = list(zip(graph.vertex, graph.level, strict=True))
    triples = zip(graph.tails, graph.arcs, graph.heads, strict=True)
    return {(copies[tail], arc, copies[head]) for tail, arc, head in triples}


@given(seeds, st.booleans())
def test_the_full_graph_is_what_a_plain_search_finds(seed, resets):
    network = random_network(seed)
    expected, queue = set(), [(0, network.earliest[0])]
    for copy in queue:
        lowest = (copy[0], network.earliest[copy[0]])
        reset = [(RESET, lowest)] if resets and copy != lowest else []
        for arc, head in [*steps(network, *copy), *reset]:
            expected.add((copy, arc, head))
            if head not in queue:
                queue.append(head)
    graph = full_graph(network, [0], resets=resets)
    assert listed(graph) == expected
    assert graph.size == len(queue)
    assert graph.reached_from(graph.copies[0][0]).all()


@given(seeds)
def test_reduced_graphs_redirect_to_the_nearest_copy(seed):
    network, rng = random_network(seed), np.random.RandomState(seed)
    vertex = rng.randint(0, network.size, 9)
    level = rng.randint(network.earliest[vertex], network.latest[vertex] + 1)
    copies = set(zip(vertex, level, strict=True))
    down, up = set(), set()
    for copy in copies:
        for arc, (head, arrival) in steps(network, *copy):
            if lower := [c for c in copies if c[0] == head and c[1] <= arrival]:
                down.add((copy, arc, max(lower)))
            if higher := [c for c in copies if c[0] == head and c[1] >= arrival]:
                up.add((copy, arc, min(higher)))
    assert listed(dual_graph(network, vertex, level)) == down
    assert listed(primal_graph(network, vertex, level)) == up


def test_a_graph_that_is_too_large_is_refused_with_its_size():
    there_and_back = np.array([0, 1]), np.array([1, 0]), np.array([1, 1])
    network = ResourceNetwork(*there_and_back, np.zeros(2, int), np.full(2, 100))
    with pytest.raises(InputError, match="over 50 arcs and up to 200"):
        full_graph(network, [0], most_arcs=50)
