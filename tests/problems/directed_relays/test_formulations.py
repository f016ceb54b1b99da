import numpy as np
import pytest
from hypothesis import given

import branchlab
from branchlab.problems.common.relay_networks import design
from branchlab.problems.common.relay_networks.heuristic import Plan
from branchlab.problems.common.relay_networks.routes import RELAY
from tests.problems.common.relay_networks.oracle import brute_force, detour, network, networks

EXACT = [
    ("layered-flow", {}),
    ("layered-flow", {"layers": 2, "priorities": False}),
    ("layered-cut", {"arborescences": False}),
    ("layered-cut", {"arborescences": False, "separate": True, "layers": 3}),
    ("node-arc", {}),
]


def solve(instance, formulation, **settings):
    return branchlab.solve(
        instance, problem="directed-relays", formulation=formulation, settings=settings
    )


def counterexample():
    """To Theorem 6.1 of the thesis. The best paths cross at i and k, in opposite orders."""
    u, r1, r2, i, k, v1, v2 = range(7)
    lengths = {(u, r1): 10, (r1, i): 3, (i, k): 1, (k, v1): 6}
    lengths |= {(u, k): 8, (k, r2): 1, (r2, i): 1, (i, v2): 9}
    links = [(*ends, length, 1) for ends, length in lengths.items()]
    return network(10, [100, 1, 1, 100, 100, 100, 100], links, [(u, v1), (u, v2)])


@given(networks(link_count=8))
def test_exact_models_agree_with_brute_force(instance):
    optimum = brute_force(instance, directed=True)
    expected = ("infeasible" if optimum is None else "optimal", pytest.approx(optimum))
    runs = [solve(instance, name, heuristic=False, **settings) for name, settings in EXACT]
    assert [(run.status, run.objective) for run in runs] == [expected] * len(runs)
    assert optimum is None or solve(instance, "layered-cut").objective >= optimum - 1e-9


@pytest.mark.parametrize(
    "size",
    [
        {"kind": "euclidean", "vertices": 9, "side": 70, "commodities": 3, "cost": "inverse"},
        {"kind": "optical", "vertices": 9, "side": 70, "commodities": 3},
    ],
)
def test_models_agree_on_generated_instances(size):
    instance = branchlab.generate("directed-relays", 1, **size)
    reference = solve(instance, "node-arc")
    assert reference.status == "optimal"
    for name, settings in [*EXACT[:-1], ("layered-cut", {}), ("layered-cut", {"separate": True})]:
        result = solve(instance, name, heuristic=False, **settings)
        assert result.objective == pytest.approx(reference.objective)


@pytest.mark.parametrize(("formulation", "settings"), EXACT)
def test_a_path_may_not_turn_back(formulation, settings):
    assert solve(detour(directed=True), formulation, **settings).objective == 12


@pytest.mark.parametrize(("formulation", "settings"), EXACT)
def test_the_first_design_is_a_solution_of_the_model(formulation, settings):
    instance = branchlab.generate("directed-relays", 1)
    result = solve(
        instance, formulation, **settings, **{"limits/nodes": 0, "presolving/maxrounds": 0}
    )
    assert (result.status, result.objective) == ("node_limit", result.trace[0][1])
    assert result.solution["relays"]


def test_no_arborescence_is_optimal_in_the_counterexample():
    def enters_each_vertex_once(links):
        return len({link.ends[1] for link in links}) == len(links)

    assert brute_force(counterexample(), directed=True) == 10
    assert brute_force(counterexample(), directed=True, allowed=enters_each_vertex_once) == 106


@pytest.mark.parametrize(("formulation", "settings"), EXACT)
def test_exact_models_solve_the_counterexample(formulation, settings):
    result = solve(counterexample(), formulation, heuristic=False, **settings)
    assert (result.status, result.objective, result.bound) == ("optimal", 10, pytest.approx(10))


@pytest.mark.parametrize("separate", [False, True])
def test_a_result_that_rests_on_the_theorem_is_neither_optimal_nor_a_bound(separate):
    result = solve(counterexample(), "layered-cut", heuristic=False, separate=separate)
    assert (result.status, result.objective, result.bound) == ("feasible", 106, None)
    assert {bound for _, _, bound in result.trace} == {None}


def test_layered_cut_keeps_a_first_design_that_beats_all_arborescences(monkeypatch):
    def best_plan(graph, *context):
        routes = {(0, 5): np.array([0, RELAY, 1, 2, 3]), (0, 6): np.array([4, 5, RELAY, 6, 7])}
        return Plan(graph, graph.costs == 1, routes)

    monkeypatch.setattr(design, "construct", best_plan)
    result = solve(counterexample(), "layered-cut")
    assert (result.status, result.objective, result.bound) == ("feasible", 10, None)


def test_layered_cut_gives_no_bound_at_a_limit_either():
    instance = branchlab.generate("directed-relays", 1)
    result = solve(instance, "layered-cut", layers=2, **{"limits/nodes": 1})
    assert (result.status, result.verified, result.bound) == ("node_limit", True, None)


def test_layered_cut_is_exact_where_each_source_has_one_target():
    assert solve(detour(directed=True), "layered-cut").status == "optimal"
