import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from branchlab.algorithms.layered import Groups
from branchlab.algorithms.paths import cheapest_path, shortest_paths

SIZE = 6


def random_arcs(seed, count=16):
    """With parallel arcs, loops, and costs and lengths of zero."""
    random = np.random.RandomState(seed)
    return *random.randint(SIZE, size=(2, count)), *random.randint(6, size=(2, count)) / 2


def simple_paths(tails, heads, source, target, seen=()):
    if source == target:
        yield []
        return
    for arc in np.flatnonzero(tails == source).tolist():
        if heads[arc] not in (*seen, source):
            for rest in simple_paths(tails, heads, heads[arc], target, (*seen, source)):
                yield [arc, *rest]


@given(st.integers(0, 10**6))
def test_shortest_paths_agree_with_enumeration(seed):
    tails, heads, costs, _ = random_arcs(seed)
    expected = [
        min((costs[path].sum() for path in simple_paths(tails, heads, 0, v)), default=math.inf)
        for v in range(SIZE)
    ]
    assert shortest_paths(SIZE, tails, heads, costs, indices=0).tolist() == expected


@given(st.integers(0, 10**6), st.integers(0, 8))
def test_the_cheapest_path_within_a_limit_agrees_with_enumeration(seed, limit):
    tails, heads, costs, lengths = random_arcs(seed, 22)
    costs[0] = math.inf
    for target in range(SIZE):
        paths = simple_paths(tails, heads, 1, target)
        allowed = [p for p in paths if lengths[p].sum() <= limit / 2 and 0 not in p]
        found = cheapest_path(Groups(tails, SIZE), heads, costs, lengths, limit / 2, 1, target)
        if allowed:
            assert found in allowed
            assert costs[found].sum() == min(costs[path].sum() for path in allowed)
        else:
            assert found is None
