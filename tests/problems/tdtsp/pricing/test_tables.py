import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchlab
from branchlab.problems.tdtsp.graph.grid import build_grid
from branchlab.problems.tdtsp.graph.neighbourhoods import Neighbourhoods, forbidden
from branchlab.problems.tdtsp.graph.network import build_network
from branchlab.problems.tdtsp.master.prices import Prices
from branchlab.problems.tdtsp.pricing.table_walks import best_walks
from branchlab.problems.tdtsp.pricing.tables import Tables, aligned
from branchlab.problems.tdtsp.pricing.walks import Walks
from tests.problems.tdtsp.grids import whole


@given(st.integers(0, 1000), st.integers(0, 11))
def test_tables_agree_with_labels(seed, count):
    """Neighbourhoods of random vertices make arcs move bits all across a memory."""
    random = np.random.default_rng(seed)
    grid = build_grid(build_network(branchlab.generate("tdtsp", seed, n=14, horizon=300)), 250, 999)
    memories = Neighbourhoods(random.random((14, 14)), count).memories
    prices = Prices(random.normal(-30, 10, (14, 14)), np.empty((0, 0, 0)), grid.finish)
    found = best_walks(Tables(), whole(grid), prices, memories, 5)
    assert found.least == pytest.approx(
        Walks(grid, 0).search(whole(grid), prices, memories, 1).least, abs=0.01
    )
    walks = np.split(found.walks.arcs, found.walks.starts[1:-1])
    assert not any(forbidden(memories.moves, walk) for walk in walks)
    paid = prices.arcs.ravel()[walks[0] % 14**2].sum() + grid.costs(walks[0]).sum()
    assert 0 <= paid - found.least < 0.01


def test_an_aligned_array_starts_on_a_cache_line():
    arrays = [aligned(count) for count in range(1, 40)]
    assert [len(array) for array in arrays] == list(range(1, 40))
    assert all(array.ctypes.data % 64 == 0 for array in arrays)
