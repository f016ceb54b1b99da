"""Every formulation against enumeration of machine orders and against published optima."""

import math
import random
from itertools import pairwise, permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import branchlab
from branchlab.problems.jobshop import PROBLEM
from branchlab.problems.jobshop.events import Operations, event_graph, machine_load_bound
from branchlab.problems.jobshop.instance import JobShop
from branchlab.problems.jobshop.search import ShopSearch

VARIANTS = ["classic", "blocking", "no-wait"]


def makespan_of_orders(shop, orders):
    arcs = []
    for j, job in enumerate(shop.jobs):
        for k, (_, duration) in enumerate(job):
            arcs.append(((j, k), (j, k + 1), duration))
            if shop.variant == "no-wait":
                arcs.append(((j, k + 1), (j, k), -duration))
    for (j, k), following in (pair for order in orders for pair in pairwise(order)):
        if shop.variant == "blocking" and k + 1 < len(shop.jobs[j]):
            arcs.append(((j, k + 1), following, 0))
        else:
            arcs.append(((j, k), following, shop.jobs[j][k][1]))
    time = {end: 0 for arc in arcs for end in arc[:2]}
    for _ in range(len(time) + 1):
        if not (late := [(u, v, d) for u, v, d in arcs if time[u] + d > time[v]]):
            return max(time.values())
        for u, v, d in late:
            time[v] = max(time[v], time[u] + d)
    return math.inf


def brute_force(shop):
    on_machine = [
        [(j, k) for j, job in enumerate(shop.jobs) for k, step in enumerate(job) if step[0] == m]
        for m in range(shop.machines)
    ]
    return min(makespan_of_orders(shop, o) for o in product(*map(permutations, on_machine)))


def small_shop(seed, variant):
    """With jobs of unequal lengths, repeated machines and operations that take no time."""
    rng = random.Random(seed)
    machines = rng.sample([0, 0, 0, 1, 1, 1, 2, 2, 2], 8)
    steps = [(machine, rng.choice([0, 1, 2, 3, 5, 8, 13])) for machine in machines]
    return JobShop(machines=4, jobs=(steps[:3], steps[3:6], steps[6:]), variant=variant)


def solve(shop, formulation=None, **keys):
    return branchlab.solve(shop, problem="jobshop", formulation=formulation, settings=keys)


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_formulations_agree_with_brute_force(variant, seed):
    shop = small_shop(seed, variant)
    optimum = brute_force(shop)
    assert machine_load_bound(Operations.of(shop)) <= optimum
    for formulation in PROBLEM.formulations:
        result = solve(shop, formulation, first_schedule=0)
        assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_search_agrees_with_scip(variant, seed):
    shop = branchlab.generate("jobshop", seed, jobs=5, machines=4, variant=variant)
    by_scip = solve(shop, "big-m", first_schedule=0, load_rows=seed != 0)
    assert by_scip.status == "optimal"
    assert solve(shop).objective == by_scip.objective


@pytest.mark.parametrize(
    ("name", "variant", "formulation", "optimum"),
    [
        ("ft06", "classic", "big-m", 55),
        ("ft06", "blocking", "big-m", 63),
        ("ft06", "classic", None, 55),
        ("ft06", "blocking", None, 63),
        ("la03", "classic", None, 597),
        ("la03", "blocking", None, 715),
    ],
)
def test_published_optima_are_proved(data, name, variant, formulation, optimum):
    result = solve(data / "jobshop" / name, formulation, variant=variant)
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("variant", ["classic", "blocking"])
def test_an_unfinished_search_encloses_the_published_optimum(data, variant):
    shop = branchlab.read(data / "jobshop" / "ft10", variant=variant)
    search = ShopSearch(shop, event_graph(shop), branchlab.Solver())
    start = search.bound, search.makespan
    search.run(5e6)
    optimum = {"classic": 930, "blocking": 1068}[variant]
    assert start[0] < search.bound < optimum <= search.makespan < start[1]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("formulation", PROBLEM.formulations)
def test_no_time_at_all_still_gives_a_schedule_and_a_bound(variant, formulation):
    shop = branchlab.generate("jobshop", 0, jobs=15, machines=10, variant=variant)
    result = branchlab.solve(shop, problem="jobshop", formulation=formulation, time_limit=0)
    assert (result.status, result.verified) == ("time_limit", True)
    assert max(sum(d for _, d in job) for job in shop.jobs) <= result.bound < result.objective


@pytest.mark.parametrize("variant", VARIANTS)
def test_one_job_and_one_machine(variant):
    assert solve(JobShop(machines=2, jobs=[[(0, 2), (1, 3)]]), variant=variant).objective == 5
    assert solve(JobShop(machines=1, jobs=[[(0, 2)], [(0, 3)]]), variant=variant).objective == 5


def test_a_large_shop_starts_near_its_bound():
    shop = branchlab.generate("jobshop", 0, jobs=50, machines=10)
    result = branchlab.solve(shop, problem="jobshop", time_limit=0)
    assert result.objective < 1.25 * result.bound


def test_blocking_jobs_may_swap_machines():
    shop = JobShop(machines=2, jobs=[[(0, 2), (1, 2)], [(1, 2), (0, 2)]], variant="blocking")
    assert solve(shop).solution == {"starts": [[0, 2], [0, 2]]}
