import pytest

from branchlab.problems.tdtsp.graph.neighbourhoods import Neighbourhoods
from branchlab.problems.tdtsp.pricing.walks import Walks
from tests.problems.tdtsp.grids import SIZE, cheapest, ng_rule, setting, whole


@pytest.mark.parametrize("length", [2, 3, 4])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_best_walk_without_short_cycles(length, timed, seed):
    grid, prices = setting(seed, timed)
    memories = Neighbourhoods(grid.shortest, 0).memories
    found = Walks(grid, length).search(whole(grid), prices, memories, 1)
    walk = (found.walks.arcs % SIZE).tolist()
    assert all(v not in walk[max(k - length, 0) : k] for k, v in enumerate(walk))
    assert found.least == pytest.approx(cheapest(grid, prices, lambda w, v: v not in w[-length:]))


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("timed", [False, True])
def test_the_best_ng_walk_by_labels(count, timed):
    grid, prices = setting(count, timed)
    memories = Neighbourhoods(grid.shortest, count).memories
    found = Walks(grid, 0).search(whole(grid), prices, memories, 1)
    assert found.least == pytest.approx(cheapest(grid, prices, ng_rule(memories)))
