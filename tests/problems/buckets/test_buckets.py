import hashlib
import json
import math
from contextlib import suppress
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchlab as bl
from branchlab.algorithms.refinement import RefinementSearch
from branchlab.core.solver import Solver
from branchlab.errors import InputError, InvalidSolution
from branchlab.problems.buckets import PROBLEM, Activity, Precedence, Project, Resource
from branchlab.problems.buckets.domains import Domains
from branchlab.problems.buckets.formulations import METHODS, BucketsSettings, Grasp
from branchlab.problems.buckets.relaxation import BucketModel
from branchlab.problems.buckets.sequences import bucket_sequences, initial_partition
from branchlab.problems.buckets.splitting import split

STRATEGIES = list(product(["asel", "aigs", "vdue"], ["b", "set"], ["ur", "br", "cpr"]))
seeds = st.integers(0, 10**6)


def awkward(seed, count=4, origin=0):
    """Shared resources, outages, lags on any acyclic graph, and perhaps no schedule."""
    rng = np.random.RandomState(seed)
    resources = [
        Resource(available=[(origin, origin + cut), (origin + cut + rng.randint(3), origin + 60)])
        for cut in rng.randint(3, 16, 2).tolist()
    ]
    activities = [
        Activity(
            duration=rng.randint(1, 6),
            release=origin + release,
            deadline=origin + release + rng.randint(11, 20),
            resources=[r for r in range(2) if rng.rand() < 0.7],
        )
        for release in rng.randint(0, 5, count).tolist()
    ]
    precedences = [
        Precedence(before=a, after=b, min_lag=lag, max_lag=[None, lag, lag + 4][rng.randint(3)])
        for a, b in combinations(rng.permutation(count).tolist(), 2)
        if (lag := rng.randint(12)) < 3
    ]
    return Project(resources=resources, activities=activities, precedences=precedences)


def brute_force(project):
    """Every vector of starts whose prefixes the checker accepts."""
    schedules, best = [[]], math.inf
    for count, activity in enumerate(project.activities, start=1):
        rules = [p for p in project.precedences if max(p.before, p.after) < count]
        part = project.model_copy(
            update={"activities": project.activities[:count], "precedences": rules}
        )
        longer, best = [], math.inf
        for starts, t in product(schedules, range(activity.release, activity.deadline)):
            with suppress(InvalidSolution):
                best = min(best, PROBLEM.check(part, {"starts": [*starts, t]}))
                longer.append([*starts, t])
        schedules = longer
    return best


def value(result):
    assert result.status in ("optimal", "infeasible")
    return result.objective if result.status == "optimal" else math.inf


def solve(project, formulation=None, **settings):
    return bl.solve(project, problem="buckets", formulation=formulation, settings=settings)


def unaided(project, formulation, **settings):
    """The method without the first schedule, which would settle most small projects."""
    with Solver() as solver:
        search = RefinementSearch(solver, 1)
        if (domains := Domains.of(project).tightened(search)) is None:
            return math.inf
        own = BucketsSettings(patience=0, **settings)
        outcome = METHODS[formulation](Grasp(domains, search, 0), domains, own)
    assert outcome.solution is None or PROBLEM.check(project, outcome.solution) == outcome.objective
    return value(outcome)


@pytest.mark.parametrize("seed", range(14))
def test_all_formulations_agree_with_brute_force(seed):
    project = awkward(seed, count=3 if seed < 4 else 4, origin=seed % 2 * 1_700_000_000)
    optimum = brute_force(project)
    for formulation in METHODS.keys() - ({"events"} if seed >= 4 else set()):
        assert unaided(project, formulation) == optimum
        assert value(solve(project, formulation)) == optimum


@pytest.mark.parametrize(("seed", "strategy"), list(enumerate(STRATEGIES)))
def test_each_refinement_strategy_reaches_the_optimum(seed, strategy):
    project = awkward(seed, count=5)
    settings = dict(zip(["selection", "positions", "splits"], strategy, strict=True))
    settings |= {"lags": ["exact", "paths", "pairs"][seed // 2 % 3], "cliques": seed % 2 > 0}
    assert unaided(project, "itbra", **settings) == value(solve(project, "time-indexed"))


def test_a_policy_acts_inside_the_loop():
    project = bl.generate("buckets", seed=1, activities=15, longest=40, slack=6, outages=2)
    result = bl.solve(project, "most-fractional", problem="buckets", formulation="itbra")
    assert result.policy_calls > 0
    assert result.objective == solve(project).objective


def test_formulations_agree_at_full_resolution():
    project = bl.generate("buckets", seed=4, activities=10)
    assert len({unaided(project, name) for name in ("disjunctive", "itbra", "one-tree")}) == 1


@given(seeds)
def test_sequences_are_the_starts_grouped_by_their_first_and_last_bucket(seed):
    if (domains := Domains.of(awkward(seed)).tightened(RefinementSearch(Solver(), 1))) is None:
        return
    extra = np.random.RandomState(seed).randint(0, domains.horizon, 4)
    bounds, expected = np.union1d(initial_partition(domains), extra), {}
    for a, (own, duration) in enumerate(zip(domains.starts, domains.durations, strict=True)):
        for t in (t for low, high in own for t in range(low, high + 1)):
            key = (a, sum(bounds <= t) - 1, sum(bounds <= t + duration - 1) - 1)
            expected.setdefault(key, []).append(t)
    found = list(zip(*bucket_sequences(domains, bounds), strict=True))
    assert found == [(*key, times[0], times[-1]) for key, times in expected.items()]


@pytest.mark.parametrize("seed", range(6))
def test_more_rows_raise_the_bound_and_unit_buckets_are_exact(seed):
    project = awkward(seed, count=5)
    with Solver() as solver:
        search = RefinementSearch(solver, 1)
        if (domains := Domains.of(project).tightened(search)) is None:
            return
        coarse, unit = initial_partition(domains), np.arange(domains.horizon + 1)
        models = [(coarse, "pairs", False), (coarse, "paths", True), (coarse, "exact", True)]
        models += [(np.union1d(coarse, unit[::3]), "exact", True, list(pairwise(coarse)))]
        models += [(unit, "pairs", False)]
        trees = (BucketModel(domains, bounds, search, *rows).tree() for bounds, *rows in models)
        values = [np.rint(value(solver.subproblem(tree))) for tree in trees]
    assert values == sorted(values)
    assert values[-1] == value(solve(project))


def test_a_split_bucket_has_to_keep_its_row():
    """Twelve slots of work do not fit into a bucket of ten, but seem to fit into its halves."""
    jobs = [Activity(duration=4, deadline=10, resources=[0])] * 3
    domains = Domains.of(Project(resources=[Resource(available=[(0, 10)])], activities=jobs))

    def status(bounds, former):
        with Solver() as solver:
            search = RefinementSearch(solver, 1)
            search.raise_bound(0)
            model = BucketModel(domains, np.array(bounds), search, "pairs", False, former)
            return solver.subproblem(model.tree()).status

    assert status([0, 10], []) == "infeasible"
    assert status([0, 5, 10], []) == "optimal"
    assert status([0, 5, 10], [(0, 10)]) == "infeasible"


@pytest.mark.parametrize(
    ("rule", "added"), [("ur", [1, 4, 7, 9, 15]), ("br", [4, 15]), ("cpr", [4, 7, 15])]
)
def test_splitting_rules(rule, added):
    bounds = split(rule, np.array([0, 10, 20]), np.array([1, 9, 4, 7, 10, 15]))
    assert bounds.tolist() == sorted([0, 10, 20, *added])


def test_a_stride_gives_a_schedule_but_no_proof():
    machine = Resource(available=[(0, 99)])
    jobs = [Activity(duration=3, deadline=99, resources=[0])] * 2
    result = solve(Project(resources=[machine], activities=jobs), "time-indexed", stride=2)
    assert (result.status, result.objective, result.bound) == ("feasible", 6, 3)


def test_lags_that_contradict_each_other_by_one_slot_are_seen_at_once():
    jobs = [Activity(duration=1, deadline=10**7)] * 3 + [Activity(duration=10**6, deadline=10**7)]
    rules = [Precedence(before=a, after=b, max_lag=0) for a, b in [(0, 1), (1, 2), (0, 2)]]
    assert solve(Project(resources=[], activities=jobs, precedences=rules)).status == "infeasible"


def test_a_time_indexed_model_that_cannot_fit_is_refused():
    machine = Resource(available=[(0, 10**7)])
    jobs = [Activity(duration=10**6, deadline=10**7, resources=[0])] * 3
    with pytest.raises(InputError, match=r"time-indexed model of .* GiB"):
        solve(Project(resources=[machine], activities=jobs), "time-indexed")


@pytest.mark.parametrize(
    ("starts", "cause"),
    [
        ([1, 4], "one whole starting time"),
        ([0, 4, 12], "activity 0 starts before its release"),
        ([1, 4, 19], "activity 2 ends after its deadline"),
        ([1, 7, 12], "the lag from activity 0 to 1 is 4"),
        ([1, 4, 9], "resource 0 is away for activity 2"),
        ([1, 4, 5], "activities 1 and 2 overlap"),
    ],
)
def test_the_checker_rejects(starts, cause):
    project = Project(
        resources=[Resource(available=[(0, 5), (5, 10), (12, 30)])],
        activities=[Activity(duration=2, release=1, deadline=20, resources=[0])] * 3,
        precedences=[Precedence(before=0, after=1, min_lag=1, max_lag=3)],
    )
    assert PROBLEM.check(project, {"starts": [1, 4, 12]}) == 14
    with pytest.raises(InvalidSolution, match=cause):
        PROBLEM.check(project, {"starts": starts})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"resources": [{"available": [[0, 5], [4, 9]]}]}, r"resources\[0\]: available\[1\]"),
        ({"resources": []}, r"activities\[0\]: there is no resource 0"),
        ({"activities": [{"duration": 0, "deadline": 4}]}, r"activities\[0\].duration"),
        ({"activities": [{"duration": 1.5, "deadline": 4}]}, r"activities\[0\].duration"),
        ({"precedences": [{"before": 0, "after": 0}]}, "cycle"),
        ({"precedences": [{"before": 0, "after": 1}]}, "there is no activity 1"),
    ],
)
def test_bad_files_are_refused_by_place(tmp_path, change, cause):
    body = {"format": "branchlab/buckets", "version": 1, "resources": [{"available": [[0, 9]]}]}
    body["activities"] = [{"duration": 1, "deadline": 4, "resources": [0]}]
    (tmp_path / "bad.json").write_text(json.dumps(body | change))
    with pytest.raises(InputError, match=cause):
        bl.read(tmp_path / "bad.json")


@given(seeds)
def test_generated_projects_are_feasible(seed):
    project = bl.generate("buckets", seed=seed, activities=10, longest=50, slack=0.5)
    assert solve(project).status == "optimal"


def test_whole_numbers_may_be_written_with_a_point():
    assert Activity.model_validate({"duration": 2.0, "deadline": "9"}).deadline == 9


def test_the_generator_is_pinned(tmp_path):
    project, path = bl.generate("buckets", seed=3, activities=10), tmp_path / "a.json"
    PROBLEM.write(project, path)
    assert hashlib.sha256(path.read_bytes()).hexdigest()[:16] == "c6b987cee23e90f2"
