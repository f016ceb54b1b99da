import hashlib
import json
import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchlab as bl
from branchlab.errors import InputError, InvalidSolution
from branchlab.problems.dcmst import PROBLEM, Dcmst, Edge

STRATEGIES = ["far", "pr", "rpr", "spr", "dash"]


def awkward(seed, size=6):
    """Sparse, with zero costs and lengths, decimals, and perhaps no tree."""
    rng, unit = np.random.RandomState(seed), [1, 10, 7][seed % 3]
    edges = [
        Edge(ends=ends, cost=rng.randint(20) / unit, length=rng.randint(9) / unit)
        for ends in combinations(range(size), 2)
        if rng.rand() < 0.8
    ]
    return Dcmst(vertices=size, limit=rng.randint(4, 13) / unit, edges=edges)


def brute_force(instance):
    others, best = range(1, instance.vertices), math.inf
    for choice in product(*([e for e in instance.edges if v in e.ends] for v in others)):
        distance = [0.0] + [math.inf] * len(others)
        for _, (vertex, edge) in product(others, list(zip(others, choice, strict=True))):
            distance[vertex] = distance[sum(edge.ends) - vertex] + edge.length
        if max(distance) <= instance.limit + 1e-9:
            best = min(best, sum(edge.cost for edge in choice))
    return best


def solve(instance, formulation=None, **settings):
    result = bl.solve(instance, problem="dcmst", formulation=formulation, settings=settings)
    assert result.status in ("optimal", "infeasible")
    return result.objective if result.status == "optimal" else math.inf


@pytest.mark.parametrize("seed", range(15))
def test_all_formulations_agree_with_brute_force(seed):
    instance = awkward(seed)
    optimum = pytest.approx(brute_force(instance))
    for formulation in PROBLEM.formulations:
        assert solve(instance, formulation, heuristic="none") == optimum
    heuristic = ["own", "primal-graph"][seed % 2]
    assert solve(instance, refinement=STRATEGIES[seed % 5], heuristic=heuristic) == optimum


@given(st.integers(0, 10**6), st.sampled_from(STRATEGIES))
def test_the_default_agrees_with_brute_force(seed, refinement):
    instance = awkward(seed)
    assert solve(instance, refinement=refinement) == pytest.approx(brute_force(instance))


def test_strategies_agree_with_the_full_graph_where_refining_is_needed():
    instance = bl.generate("dcmst", seed=2, vertices=11, longest=10)
    optimum = solve(instance, "layered")
    assert optimum > solve(instance.model_copy(update={"limit": 1e12}))
    for refinement in STRATEGIES:
        assert solve(instance, refinement=refinement, fixing=refinement != "pr") == optimum


def test_a_graph_without_edges_is_infeasible():
    assert solve(Dcmst(vertices=3, limit=5, edges=[])) == math.inf


def test_without_time_there_is_still_a_tree_and_a_bound():
    instance = bl.generate("dcmst", vertices=9)
    result = bl.solve(instance, problem="dcmst", time_limit=0)
    assert (result.status, result.verified) == ("time_limit", True)
    assert result.bound <= solve(instance) <= result.objective


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ([[0, 1]], "vertex 2 is not connected"),
        ([[0, 1], [1, 2]], "vertex 2 is 6 from the root, over 5"),
        ([[0, 1], [0, 2], [0, 1]], "cycle"),
        ([[0, 1], [0, 3]], r"no edge \(0, 3\)"),
    ],
)
def test_the_checker_rejects(edges, cause):
    triangle = [Edge(ends=ends, cost=1, length=3) for ends in combinations(range(3), 2)]
    with pytest.raises(InvalidSolution, match=cause):
        PROBLEM.check(Dcmst(vertices=3, limit=5, edges=triangle), {"edges": edges})


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"ends": [1, 0]}, r"edges\[1\] repeats edges\[0\]"),
        ({"ends": [1, 1]}, r"edges\[1\] joins a vertex to itself"),
        ({"ends": [1, 3]}, r"edges\[1\]: the last vertex is 2"),
        ({"length": -1}, r"edges\[1\].length"),
        ({"cost": None}, r"edges\[1\].cost"),
    ],
)
def test_bad_files_are_refused_by_place(tmp_path, second, cause):
    edges = [{"ends": [0, 1], "cost": 1, "length": 1}, {"ends": [1, 2], "cost": 1, "length": 1}]
    edges[1] |= second
    body = {"format": "branchlab/dcmst", "version": 1, "vertices": 3, "limit": 4, "edges": edges}
    (tmp_path / "bad.json").write_text(json.dumps(body))
    with pytest.raises(InputError, match=cause):
        bl.read(tmp_path / "bad.json")


def test_the_generator_is_pinned(tmp_path):
    instance, path = bl.generate("dcmst", seed=3, vertices=7), tmp_path / "a.json"
    PROBLEM.write(instance, path)
    assert hashlib.sha256(path.read_bytes()).hexdigest()[:16] == "c66743845ed5f03a"
