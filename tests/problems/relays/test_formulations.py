import pytest
from hypothesis import given

import branchlab
from branchlab.problems.relays import pricer
from branchlab.problems.relays.communication import few_sources
from tests.problems.common.relay_networks.oracle import (
    brute_force,
    detour,
    network,
    networks,
    random_network,
)

EXACT = ["cut", "flow", "full"]


def solve(instance, formulation, **settings):
    return branchlab.solve(instance, problem="relays", formulation=formulation, settings=settings)


@given(networks(link_count=7))
def test_all_models_agree_with_brute_force(instance):
    optimum = brute_force(instance, directed=False)
    expected = ("infeasible" if optimum is None else "optimal", pytest.approx(optimum))
    runs = [solve(instance, formulation, heuristic=False) for formulation in EXACT]
    runs += [solve(instance, "cut", heuristic=False, connectivity=False), solve(instance, "cut")]
    assert [(run.status, run.objective) for run in runs] == [expected] * len(runs)
    guess = solve(instance, "heuristic")
    assert guess.bound is None
    assert guess.status == ("infeasible" if optimum is None else "feasible")
    assert optimum is None or guess.objective >= optimum - 1e-9


@pytest.mark.parametrize(
    "size",
    [
        {"kind": "euclidean", "vertices": 10, "side": 70, "commodities": 4, "cost": "inverse"},
        {"kind": "arlp", "vertices": 10, "side": 70, "pairs": 0.25},
    ],
)
def test_all_models_agree_on_generated_instances(size):
    instance = branchlab.generate("relays", 1, **size)
    reference = solve(instance, "full")
    for formulation in ("cut", "flow"):
        result = solve(instance, formulation, heuristic=False)
        assert (result.status, reference.status) == ("optimal", "optimal")
        assert result.objective == pytest.approx(reference.objective)


@pytest.mark.parametrize("formulation", [*EXACT, "heuristic"])
def test_a_walk_may_turn_back_at_a_relay_and_pays_each_link_once(formulation):
    result = solve(detour(directed=False), formulation)
    assert (result.objective, result.solution["routes"]) == (8, [[0, 1, 2, 1, 3]])


@pytest.mark.parametrize("formulation", EXACT)
def test_paths_that_are_dearer_alone_are_priced_when_they_share_a_link(formulation):
    """Figure 3.5 of the thesis."""
    links = [(0, 2, 2, 2), (0, 3, 2, 2), (0, 1, 1, 1), (1, 2, 2, 1), (1, 3, 2, 1)]
    instance = network(3, [9] * 4, links, [(0, 2), (0, 3)])
    assert solve(instance, formulation, heuristic=False).solution["links"] == [2, 3, 4]


def test_two_sources_may_cross_a_relay_in_opposite_directions():
    """With the thesis's coefficients, (3.22) and (3.23) make this line 0-3-4-1-2 infeasible."""
    links = [(0, 3, 1, 1), (3, 4, 1, 1), (4, 1, 1, 1), (1, 2, 1, 1)]
    result = solve(network(1, [10] * 5, links, [(0, 2), (1, 3)]), "cut", heuristic=False)
    assert (result.status, result.objective) == ("optimal", 34)


def test_demands_are_turned_towards_few_sources():
    assert few_sources([(0, 3), (1, 3), (2, 3), (1, 4)]) == [(3, 0), (3, 1), (3, 2), (1, 4)]


def test_farkas_pricing_repairs_nodes_whose_paths_were_branched_away(monkeypatch):
    repaired, price = [], pricer.ConnectionPricer.pricerfarkas

    def watched(self):
        before, result = len(self.columns), price(self)
        repaired.append(self.model.getDepth() > 0 and len(self.columns) > before)
        return result

    monkeypatch.setattr(pricer.ConnectionPricer, "pricerfarkas", watched)
    instance = random_network(7, link_count=14, size=9)
    settings = {"heuristic": False, "connectivity": False}
    result = branchlab.solve(
        instance, "random", problem="relays", formulation="flow", settings=settings, seed=1
    )
    assert any(repaired)
    assert result.objective == solve(instance, "full").objective


def test_a_column_that_keeps_looking_attractive_is_added_once(monkeypatch):
    instance = branchlab.generate("relays", 0, rows=3, columns=3, commodities=3)
    optimum, offers, add = solve(instance, "cut").objective, [], pricer.ConnectionPricer._add_path

    def watched(self, *column):
        offers.append(column)
        assert len(offers) < 20_000, "the pricer loops"
        add(self, *column)

    monkeypatch.setattr(pricer.ConnectionPricer, "_add_path", watched)
    monkeypatch.setattr(pricer, "_TOLERANCE", -1e-3)
    result = solve(instance, "cut")
    assert len(set(offers)) < len(offers)
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("rounds", [1, 2, 4, 8])
def test_a_solve_that_stops_while_pricing_gives_a_solution_and_a_valid_bound(rounds, monkeypatch):
    instance = branchlab.generate("relays", 0, rows=3, columns=4, commodities=4)
    optimum, price, calls = solve(instance, "cut").objective, pricer.ConnectionPricer._price, []

    def stopping(self, *duals):
        calls.append(duals)
        if len(calls) == rounds:
            self.model.setParam("limits/time", 0.0)
        return price(self, *duals)

    monkeypatch.setattr(pricer.ConnectionPricer, "_price", stopping)
    result = solve(instance, "cut")
    assert (result.status, result.verified) == ("time_limit", True)
    assert (result.bound or 0) <= optimum <= result.objective
