from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from branchlab.algorithms.cliques import clique_partition, maximal_cliques

VERTICES = range(1, 8)
edge_sets = st.sets(st.sampled_from(list(combinations(VERTICES, 2))), min_size=6)


def adjacency(edges):
    return {v: {sum(edge) - v for edge in edges if v in edge} for v in VERTICES}


@given(edge_sets)
def test_maximal_cliques_agree_with_enumeration(edges):
    subsets = (set(c) for size in range(2, 8) for c in combinations(VERTICES, size))
    cliques = [c for c in subsets if edges.issuperset(combinations(sorted(c), 2))]
    maximal = [sorted(c) for c in cliques if not any(c < other for other in cliques)]
    assert sorted(maximal_cliques(adjacency(edges))) == sorted(maximal)


@given(edge_sets)
def test_a_partition_has_each_vertex_in_one_clique_and_no_two_that_could_merge(edges):
    parts = clique_partition(adjacency(edges))
    assert sorted(v for part in parts for v in part) == list(VERTICES)
    assert all(edges.issuperset(combinations(sorted(part), 2)) for part in parts)
    merged = (sorted(a + b) for a, b in combinations(parts, 2))
    assert not any(edges.issuperset(combinations(both, 2)) for both in merged)
