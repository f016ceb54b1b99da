import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchlab.problems.tdtsp import Table, Tdtsp
from branchlab.problems.tdtsp.completion import complete
from branchlab.problems.tdtsp.grid import NEVER, build_grid
from branchlab.problems.tdtsp.neighbourhoods import Neighbourhoods
from branchlab.problems.tdtsp.network import build_network, makespan
from branchlab.problems.tdtsp.walks import Prices, Walks
from tests.problems.tdtsp import zoo

SIZE, HORIZON = 6, 11


def setting(seed, timed):
    random = np.random.default_rng(seed)
    times = random.integers(1, 3, (SIZE, SIZE, HORIZON))
    grid = build_grid(build_network(Tdtsp(Table(times))), HORIZON, 100)
    by_time = random.normal(0, 1, grid.heads.shape) if timed else np.empty((0, 0, 0))
    return grid, Prices(random.normal(-2, 2, (SIZE, SIZE)), by_time, grid.finish)


def cheapest(grid, prices, allowed, walk=(0,), cell=0):
    """By trying every walk."""
    options = [np.inf]
    for head, arrival in enumerate(grid.heads[cell, walk[-1]].tolist()):
        if arrival != NEVER and (head == 0 or allowed(walk, head)):
            price = prices.arcs[walk[-1], head]
            price += prices.timed[cell, walk[-1], head] if len(prices.timed) else 0
            rest = cheapest(grid, prices, allowed, (*walk, head), arrival) if head else arrival
            options.append(price + rest)
    return min(options)


@pytest.mark.parametrize("length", [2, 3, 4])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_best_walk_without_short_cycles(length, timed, seed):
    grid, prices = setting(seed, timed)
    totals, arcs, _ = Walks(grid, length).search(
        prices, Neighbourhoods(grid.shortest, 0).memories, 1
    )
    walk = (arcs % SIZE).tolist()
    assert all(v not in walk[max(k - length, 0) : k] for k, v in enumerate(walk))
    assert totals[0] == pytest.approx(cheapest(grid, prices, lambda w, v: v not in w[-length:]))


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("timed", [False, True])
def test_the_best_ng_walk_and_its_completion_bound(count, timed):
    grid, prices = setting(count, timed)
    memories = Neighbourhoods(grid.shortest, count).memories

    def allowed(walk, head):
        since = walk[len(walk) - walk[::-1].index(head) :] if head in walk else None
        return since is None or not all(head in memories.members[v] for v in since)

    best = cheapest(grid, prices, allowed)
    assert Walks(grid, 0).search(prices, memories, 1)[0][0] == pytest.approx(best)
    if not timed:
        latest = np.full((SIZE, SIZE), HORIZON, np.int16)
        floors = complete(grid, prices, memories, latest, HORIZON).floors
        ways = [prices.arcs[0, v] + floors[grid.heads[0, 0, v], v] for v in range(1, SIZE)]
        assert min(ways) == pytest.approx(best, abs=1e-4)


def test_neighbourhoods_grow_along_a_cycle_while_there_is_room():
    neighbourhoods = Neighbourhoods(np.ones((5, 5)), 0)
    assert neighbourhoods.forbid_cycles([[1, 2, 3, 1, 0]], most=1)
    assert neighbourhoods.memories.members[:, 0].tolist() == [-1, -1, 1, 1, -1]
    assert not neighbourhoods.forbid_cycles([[4, 2, 4, 0]], most=1)


@given(st.sampled_from(zoo.KINDS), st.integers(0, 10**6), st.integers(2, 300))
def test_rounding_never_makes_a_tour_slower(kind, seed, cells):
    network, random = build_network(zoo.instance(kind, seed)), np.random.default_rng(seed)
    for _ in range(5):
        tour = np.array([0, *random.permutation(range(1, network.size)), 0])
        if 0 < (value := makespan(network, tour)) < np.inf:
            grid = build_grid(network, value, cells)
            cost = grid.costs(grid.embed(tour)).sum()
            assert cost == pytest.approx(value) if grid.exact else cost <= value + 1e-9
