import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchlab.problems.tdtsp.graph.grid import build_grid
from branchlab.problems.tdtsp.graph.network import build_network, makespan
from tests.problems.tdtsp import zoo


@given(st.sampled_from(zoo.KINDS), st.integers(0, 10**6), st.integers(2, 300))
def test_rounding_never_makes_a_tour_slower(kind, seed, cells):
    network, random = build_network(zoo.instance(kind, seed)), np.random.default_rng(seed)
    for _ in range(5):
        tour = np.array([0, *random.permutation(range(1, network.size)), 0])
        if 0 < (value := makespan(network, tour)) < np.inf:
            grid = build_grid(network, value, cells)
            cost = grid.costs(grid.embed(tour)).sum()
            assert cost == pytest.approx(value) if grid.exact else cost <= value + 1e-9
