import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import branchlab
from branchlab.problems.tdtsp import Table, Tdtsp
from branchlab.problems.tdtsp.completion import complete, through
from branchlab.problems.tdtsp.grid import NEVER, build_grid
from branchlab.problems.tdtsp.labelling import label_tours
from branchlab.problems.tdtsp.links import Graph, all_links
from branchlab.problems.tdtsp.neighbourhoods import Neighbourhoods, forbidden
from branchlab.problems.tdtsp.network import build_network, makespan
from branchlab.problems.tdtsp.proximal import propose
from branchlab.problems.tdtsp.stranding import Stranding
from branchlab.problems.tdtsp.table_walks import best_walks
from branchlab.problems.tdtsp.tables import Tables
from branchlab.problems.tdtsp.walks import Prices, Walks
from tests.problems.tdtsp import zoo
from tests.processes import finished

SIZE, HORIZON = 6, 11
ROOT = Path(__file__).parents[3]


def whole(grid):
    return Graph(all_links(grid), np.full((grid.size,) * 2, grid.cells, np.int16), grid.cells - 1)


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
    memories = Neighbourhoods(grid.shortest, 0).memories
    found = Walks(grid, length).search(whole(grid), prices, memories, 1)
    walk = (found.walks.arcs % SIZE).tolist()
    assert all(v not in walk[max(k - length, 0) : k] for k, v in enumerate(walk))
    assert found.least == pytest.approx(cheapest(grid, prices, lambda w, v: v not in w[-length:]))


def ng_rule(memories):
    def allowed(walk, head):
        since = walk[len(walk) - walk[::-1].index(head) :] if head in walk else None
        return since is None or not all(head in memories.members[v] for v in since)

    return allowed


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("timed", [False, True])
def test_the_best_ng_walk_by_labels(count, timed):
    grid, prices = setting(count, timed)
    memories = Neighbourhoods(grid.shortest, count).memories
    found = Walks(grid, 0).search(whole(grid), prices, memories, 1)
    assert found.least == pytest.approx(cheapest(grid, prices, ng_rule(memories)))


@pytest.mark.parametrize("count", [0, 1, 3, 4])
def test_tables_give_the_best_ng_walk_through_each_arc(count):
    grid, prices = setting(count, False)
    memories, graph, tables = Neighbourhoods(grid.shortest, count).memories, whole(grid), Tables()
    best = cheapest(grid, prices, ng_rule(memories))
    assert best_walks(tables, graph, prices, memories, 1).least == pytest.approx(best, abs=1e-4)
    bounds = complete(tables, graph, prices, memories, windows=False)
    totals = through(tables.from_depot(graph, prices.arcs, memories), bounds, np.inf)
    assert totals.min() == pytest.approx(best, abs=1e-4)
    for position, head in enumerate(graph.outgoing.ends["vertex"][: graph.outgoing.starts[1]]):
        arrival = grid.heads[0, 0, head]
        rest = cheapest(grid, prices, ng_rule(memories), (0, head), arrival)
        assert totals[position] == pytest.approx(prices.arcs[0, head] + rest, abs=1e-4)


def tables_agree_with_labels(seed, count):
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


@given(st.integers(0, 1000), st.integers(0, 11))
def test_tables_agree_with_labels(seed, count):
    tables_agree_with_labels(seed, count)


def test_tables_need_no_particular_processor(tmp_path):
    check = "from tests.problems.tdtsp.test_pricing import *; tables_agree_with_labels(0, 7)"
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": tmp_path}
    ended = finished(sys.executable, "-c", check, env=os.environ | plain, cwd=ROOT)
    assert ended.returncode == 0, ended.stderr


def test_neighbourhoods_grow_along_the_heaviest_cycle_while_there_is_room():
    neighbourhoods = Neighbourhoods(np.ones((5, 5)), 0)
    walks = [([4, 2, 4, 0], 0.1), ([1, 2, 3, 1, 0], 0.9)]
    assert neighbourhoods.forbid_cycles(walks, most=1)
    assert neighbourhoods.memories.members[:, 0].tolist() == [-1, -1, 1, 1, -1]
    assert not neighbourhoods.forbid_cycles(walks, most=1)


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(1, 12))
def test_the_proximal_step_is_that_of_a_general_solver(seed, rows, count):
    random = np.random.default_rng(seed)
    values, shortfalls = random.normal(0, 3, count), random.integers(-2, 2, (count, rows)) * 1.0
    shortfalls[:, 0], room = 0, np.append(np.full(rows - 1, np.inf), random.random())

    def worth(change):
        return (values + shortfalls @ change).min() - change @ change / 4

    change, weights = propose(values, shortfalls, room, 2.0, (3.0, 1e-4))
    below = {"type": "ineq", "fun": lambda x: values + shortfalls @ x[1:] - x[0]}
    limits = [(None, None)] * rows + [(-room[-1], None)]
    best = minimize(
        lambda x: x[1:] @ x[1:] / 4 - x[0], np.zeros(rows + 1), bounds=limits, constraints=below
    )
    assert worth(change) == pytest.approx(-best.fun, abs=2e-3) and change[-1] >= -room[-1]
    assert 2 * (weights @ shortfalls)[:-1] == pytest.approx(change[:-1], abs=0.05)


def test_labelling_reaches_beyond_one_word_of_vertices():
    """A hidden tour takes 1 for each arc, and every other arc takes longer at all times."""
    random, size = np.random.default_rng(0), 100
    times = 2 + np.cumsum(random.integers(0, 2, (size, size, 3)), axis=2)
    tour = [0, *random.permutation(range(1, size)).tolist(), 0]
    times[tour[:-1], tour[1:]] = 1
    network = build_network(Tdtsp(Table(times)))
    grid = build_grid(network, size + 1, 1000)
    prices = Prices(np.full((size, size), -1.0), np.empty((0, 0, 0)), grid.finish)
    memories = Neighbourhoods(grid.shortest, 3).memories
    bounds = complete(Tables(), whole(grid), prices, memories, windows=True)
    stranding = Stranding(grid.shortest)
    found = label_tours(network, grid, bounds, 1.5, (10**5, 10**5), stranding, lambda: False)
    assert (found.tour.tolist(), found.missed) == (tour, np.inf)


def test_a_hole_is_charged_and_a_compact_rest_is_not():
    places = np.arange(70.0)
    charge = Stranding(np.abs(places[:, None] - places))
    sets = [[], range(1, 66), [v for v in range(1, 67) if v != 30]]
    masks = [sum(1 << v for v in visited) for visited in sets]
    words = np.array([divmod(mask, 2**64)[::-1] for mask in masks], np.uint64)
    untouched, compact, hole = charge(words.view(np.int64))
    assert untouched == 0 and hole > compact


@given(st.sampled_from(zoo.KINDS), st.integers(0, 10**6), st.integers(2, 300))
def test_rounding_never_makes_a_tour_slower(kind, seed, cells):
    network, random = build_network(zoo.instance(kind, seed)), np.random.default_rng(seed)
    for _ in range(5):
        tour = np.array([0, *random.permutation(range(1, network.size)), 0])
        if 0 < (value := makespan(network, tour)) < np.inf:
            grid = build_grid(network, value, cells)
            cost = grid.costs(grid.embed(tour)).sum()
            assert cost == pytest.approx(value) if grid.exact else cost <= value + 1e-9
