"""Every formulation against enumeration, the paper's examples, and real networks."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from branchlab import generate, solve
from branchlab.problems.diversion import PROBLEM, RoadNetwork, search
from branchlab.problems.diversion.checker import worst_cases
from branchlab.problems.diversion.decomposition import epsilon_cut, flow_cut, naive_cut
from branchlab.problems.diversion.worst_case import Flows

FORMULATIONS = list(PROBLEM.formulations)


def run(network, formulation=None, **settings):
    return solve(network, problem="diversion", formulation=formulation, settings=settings)


def random_network(seed):
    """Junction 0 between nodes 1 to 3; parallel roads, a zone and odd units now and then."""
    random = np.random.RandomState(seed)
    arms = [(1, 0), (2, 0), (0, 2), (0, 3), (3, 0), (0, 4)][: random.randint(4, 7)]
    roads = [(u, v, random.randint(2, 6)) for u, v in arms]
    streets = [(1, 5), (2, 5), (5, 6), (6, 2), (6, 3), (3, 5), (6, 4)]
    streets += [random.choice(6, 2, replace=False) + 1 for _ in range(random.randint(2, 7))]
    roads += [(int(u), int(v), random.randint(4, 10)) for u, v in streets]
    unit = (1, 0.001, 1234.567)[seed % 3]
    zones = [2] if seed % 4 == 0 else []
    return RoadNetwork.from_roads([(u, v, c * unit) for u, v, c in roads], zones).blocked_at(0)


def enumerated(network):
    """The optimum over all simple paths; a worst case is the cheapest cover of the flows' ends."""
    roads = list(zip(network.tails, network.heads, network.capacities, strict=True))
    inflow = {u: c for u, v, c in roads if v == network.junction}
    outflow = {v: c for u, v, c in roads if u == network.junction}
    flows = [(o, d) for o in inflow for d in outflow if o != d]

    def paths(node, end, seen):
        for road, (u, v, _) in enumerate(roads):
            if u == node and v == end:
                yield [road]
            elif u == node and v not in seen and not network.zones[v]:
                yield from ([road, *rest] for rest in paths(v, end, seen | {v}))

    def worst(users):
        covers = (c for k in range(len(inflow) + 1) for c in itertools.combinations(inflow, k))
        return min(
            sum(inflow[o] for o in cover)
            + sum(outflow[d] for d in {d for o, d in users if o not in cover})
            for cover in covers
        )

    def best(rest, users):
        if not rest:
            return 0
        lengths = [math.inf]
        for path in paths(*rest[0], {rest[0][0], network.junction}):
            joined = {road: [*users.get(road, []), rest[0]] for road in path}
            if all(worst(on) <= roads[road][2] * (1 + 1e-9) for road, on in joined.items()):
                lengths.append(len(path) + best(rest[1:], users | joined))
        return min(lengths)

    return best(flows, {})


@pytest.mark.parametrize("seed", range(14))
def test_all_formulations_agree_with_enumeration(seed):
    network = random_network(seed)
    optimum = enumerated(network)
    expected = ("infeasible", None) if math.isinf(optimum) else ("optimal", optimum)
    for formulation, reduce in itertools.product(FORMULATIONS, (False, True)):
        result = run(network, formulation, reduce=reduce)
        assert (result.status, result.objective) == expected, (formulation, reduce)


def test_the_random_networks_include_infeasible_ones():
    assert {math.isinf(enumerated(random_network(seed))) for seed in range(14)} == {True, False}


def junction_of_the_paper(kl, bypass=False):
    """Diversions bf, cf and ce are shortest over road kl; ce may have a longer bypass."""
    arms = [("a", "j", 5), ("b", "j", 10), ("c", "j", 20)]
    arms += [("j", "d", 5), ("j", "e", 10), ("j", "f", 20)]
    streets = ["ad", "ae", "af", "bd", "be", "cd", "bk", "ck", "le", "lf"]
    streets += ["cw", "wx", "xy", "ye"] * bypass
    roads = [("k", "l", kl), *arms, *((u, v, 50) for u, v in streets)]
    return RoadNetwork.from_roads(roads).blocked_at("j")


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("kl", "length", "worst"), [(30, 15, 30), (29, 16, 20), (20, 16, 20)])
def test_the_papers_road_carries_20_or_with_the_third_diversion_30(formulation, kl, length, worst):
    network = junction_of_the_paper(kl, bypass=True)
    result = run(network, formulation, reduce=False)
    assert (result.objective, worst_cases(network, result.solution)[0]) == (length, worst)


def test_without_a_bypass_the_papers_road_needs_30():
    assert run(junction_of_the_paper(29)).status == "infeasible"
    assert run(junction_of_the_paper(30)).objective == 15


def test_each_cut_is_tighter_than_the_one_before():
    """Flows af, bf, ce and ad of the paper's junction, of which the road has bf and ce."""
    limits = np.array([5.0, 10, 20, 5, 10, 20])
    flows = Flows(np.arange(6), limits, np.array([0, 1, 2, 2]), np.array([3, 5, 4, 5]))
    x, usable = np.array([0.0, 1, 1, 0]), np.ones(4, bool)
    cuts = [cut(flows, x, usable, 15) for cut in (naive_cut, flow_cut, epsilon_cut)]
    rows = [(weights.tolist(), upper) for weights, upper in cuts]
    assert rows == [([0, 1, 1, 0], 1), ([0, 10, 10, 0], 15), ([5, 10, 10, 10], 15)]


def test_kkt_allows_an_absent_flow_between_two_full_ends():
    """Road kl carries ad and be, which fill a and e. Flow ae is absent, with a dual slack of 2."""
    arms = [("a", "j", 1), ("b", "j", 9), ("j", "d", 9), ("j", "e", 1)]
    streets = [(u, v, 9) for u, v in ("ak", "bk", "ld", "le", "ae", "bd")]
    network = RoadNetwork.from_roads([("k", "l", 2), *arms, *streets]).blocked_at("j")
    assert run(network, "kkt", reduce=False).objective == enumerated(network) == 8


@given(st.integers(0, 10**6))
def test_the_subproblem_agrees_with_an_lp_solver(seed):
    random = np.random.RandomState(seed)
    origin, destination = np.nonzero(random.rand(4, 5) < 0.8)
    limits = random.choice([0, 1, 2.5, 7, 1e4 / 3], 9)
    weights = random.choice([0, 1e-5, 1, random.rand(), random.rand()], len(origin))
    flows = Flows(np.arange(9), limits, origin.copy(), destination + 4)
    ends = (np.arange(9)[:, None] == flows.origin) | (np.arange(9)[:, None] == flows.destination)
    quantities = flows.worst_quantities(weights)
    assert quantities.min() >= 0
    assert np.all(ends @ quantities <= limits + 1e-9)
    assert weights @ quantities == pytest.approx(-linprog(-weights, ends, limits).fun, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_merging_far_nodes_keeps_the_answer(seed, monkeypatch):
    town = generate("diversion", seed, arms=4, rings=8, diagonals=0, road_grades=(9, 12, 12, 30))
    whole = run(town, reduce=False)
    monkeypatch.setattr(search, "_FIRST_NEIGHBOURHOOD", 1)
    monkeypatch.setattr(search, "first_paths", lambda roads, solver: None)
    merged = run(town)
    assert (merged.status, merged.objective) == (whole.status, whole.objective)


def test_a_dead_end_needs_no_diversion():
    network = RoadNetwork.from_roads([(1, 0, 5), (0, 1, 5), (1, 2, 5)]).blocked_at(0)
    for reduce in (False, True):
        assert run(network, reduce=reduce).solution == {"diversions": []}


@pytest.mark.parametrize(
    ("name", "junction", "traffic"),
    [("SiouxFalls", 8, 1), ("SiouxFalls", 10, 1), ("EMA", 6, 0.4), ("Anaheim", 100, 0.5)],
)
def test_the_reductions_keep_the_answer_on_real_networks(data, name, junction, traffic):
    path, settings = data / "tntp" / f"{name}_net.tntp", {"junction": junction, "traffic": traffic}
    reduced, plain = run(path, **settings), run(path, reduce=False, **settings)
    assert (reduced.status, reduced.objective) == (plain.status, plain.objective)
