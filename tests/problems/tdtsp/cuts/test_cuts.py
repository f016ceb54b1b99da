from itertools import permutations, product

import numpy as np
import pytest

import branchlab
from branchlab.problems.tdtsp import Curves, Table, Tdtsp
from branchlab.problems.tdtsp.cuts import SEPARATORS
from branchlab.problems.tdtsp.cuts.static import dk_cut
from branchlab.problems.tdtsp.cuts.subtours import arborescence_cost
from branchlab.problems.tdtsp.graph.grid import build_grid
from branchlab.problems.tdtsp.graph.network import build_network
from branchlab.problems.tdtsp.master.point import Point

SIZE = 6


def point(grid, walks, weights=None):
    arcs = [grid.embed(np.array(walk)) for walk in walks]
    weights = np.full(len(walks), 1 / len(walks)) if weights is None else weights
    return Point(grid, np.concatenate(arcs), np.cumsum([0, *map(len, arcs)]), weights)


def all_tours(grid):
    tours = ([0, *order, 0] for order in permutations(range(1, grid.size)))
    return [point(grid, [tour]) for tour in tours if grid.embed(np.array(tour)) is not None]


def timed_grid(seed, horizon):
    times = np.random.default_rng(seed).integers(1, 3, (SIZE, SIZE, horizon))
    return build_grid(build_network(Tdtsp(Table(times))), horizon, 100)


def static_grid():
    return build_grid(build_network(Tdtsp(Curves.from_samples(np.ones((SIZE, SIZE, 1))))), 6, 100)


def random_point(grid, random):
    """Walks that may repeat and skip vertices; a cut has to be valid whatever point it is from."""
    walks = []
    while len(walks) < 4:
        walk = [0, *random.integers(1, SIZE, random.integers(3, SIZE)), 0]
        if grid.embed(np.array(walk)) is not None:
            walks.append(walk)
    return point(grid, walks, random.dirichlet(np.ones(4)))


@pytest.mark.parametrize("name", SEPARATORS)
def test_no_cut_excludes_a_tour(name):
    random, checked = np.random.default_rng(0), 0
    for grid in (timed_grid(0, 9), timed_grid(1, 12), static_grid()):
        tours = all_tours(grid)
        for _ in range(12):
            for cut in SEPARATORS[name](random_point(grid, random), grid.cells - 1):
                assert max(cut.violation(tour) for tour in tours) <= 1e-9
                checked += 1
    assert checked >= 5


CLUSTERS = [[0, 1, 2, 1, 2, 5, 0], [0, 3, 4, 3, 4, 5, 0]]


@pytest.mark.parametrize(
    ("name", "walks", "violation"),
    [
        ("subtour", CLUSTERS, 0.5),
        ("lifted-subtour", CLUSTERS, 0.5),
        ("dk", CLUSTERS, 0.5),
        ("odd-cat", [[0, 1, 2, 3, 4, 5, 0], [0, 2, 1, 4, 3, 5, 0], [0, 1, 3, 2, 5, 4, 0]], None),
        ("odd-path-free", CLUSTERS, 0.5),
        ("cycle", CLUSTERS, 0.5),
        ("cycle", [[0, 1, 2, 3, 1, 2, 0], [0, 3, 4, 5, 4, 5, 0]], 0.5),
        ("afc", [[0, 1, 2, 3, 1, 2, 0], [0, 3, 4, 5, 4, 5, 0]], 0.5),
    ],
)
def test_cuts_off_a_point_that_covers_each_vertex_once(name, walks, violation):
    grid = static_grid()
    fractional = point(grid, walks)
    assert fractional.combined.sum(axis=1) == pytest.approx(1)
    violations = [cut.violation(fractional) for cut in SEPARATORS[name](fractional, SIZE)]
    if violation is None:  # a mixture of tours
        assert not violations
    else:
        assert max(violations) >= violation - 1e-9


def test_an_odd_cat_cuts_off_a_point_without_subtours():
    grid = static_grid()
    flows = [(0, 1), (1, 0), (0, 3), (2, 1), (2, 3), (3, 2), (1, 4), (4, 5), (4, 5), (5, 0)]
    flows += [(5, 2), (3, 4)]
    arcs = np.array([u * SIZE + v for u, v in flows])
    fractional = Point(grid, arcs, np.arange(len(arcs) + 1), np.full(len(arcs), 0.5))
    assert not list(SEPARATORS["subtour"](fractional, SIZE))
    cuts = list(SEPARATORS["odd-cat"](fractional, SIZE))
    assert max(cut.violation(fractional) for cut in cuts) == pytest.approx(0.5)
    assert all(cut.violation(tour) <= 0 for cut in cuts for tour in all_tours(grid))


def test_lifting_cuts_off_a_point_that_leaves_a_set_too_late():
    grid = static_grid()
    late = point(grid, [[0, 1, 2, 1, 2, 3, 0], [0, 4, 5, 3, 4, 5, 0]])
    plain = {cut.violation(late) for cut in SEPARATORS["subtour"](late, SIZE)}
    cuts = list(SEPARATORS["lifted-subtour"](late, SIZE))
    crossing = [np.isin(np.arange(SIZE**2), cut.arcs % SIZE**2) for cut in cuts]
    unlifted = [1 - late.combined.ravel()[arcs].sum() for arcs in crossing]
    assert plain == {0.5}
    assert any(cut.violation(late) > 0.4 > v for cut, v in zip(cuts, unlifted, strict=True))


@pytest.mark.parametrize("length", [2, 3, 4, 5])
def test_a_dk_inequality_is_valid_and_tight(length):
    cut = dk_cut(SIZE, [3, 0, 5, 1, 2][:length])
    assert max(cut.violation(tour) for tour in all_tours(static_grid())) == 0


@pytest.mark.parametrize("seed", range(8))
def test_the_arborescence_is_the_cheapest_choice_of_parents(seed):
    costs = np.random.default_rng(seed).integers(1, 20, (5, 5)) + 15 * (np.arange(5) == 0)[:, None]

    def rooted(parents):
        ancestors = parents
        for _ in parents:
            ancestors = parents[ancestors]
        return not ancestors.any()

    choices = (np.array([0, *parents]) for parents in product(range(5), repeat=4))
    best = min(costs[parents[1:], range(1, 5)].sum() for parents in choices if rooted(parents))
    assert arborescence_cost(costs) == best


@pytest.mark.parametrize("name", SEPARATORS)
def test_the_frequency_switches_a_separator_on_and_pricing_keeps_its_gain(name):
    instance = branchlab.generate("tdtsp", 1, n=9, horizon=400)
    root = {"paths": "any", "labels": 0, "elimination": False, "limits/nodes": 1}
    root["separating/maxroundsroot"] = 8
    without, with_cuts, optimum = (
        branchlab.solve(instance, problem="tdtsp", settings=settings).bound
        for settings in (root, {**root, f"separating/{name}/freq": 1}, {})
    )
    assert without < with_cuts <= optimum
