"""What every family promises. A new one is tested here as soon as the registry finds it.

The instances come from the family's generator at its `small_size`, and from its preset.
"""

import copy
import gzip
import json
import math
import random
import runpy
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

import branchlab as bl
from branchlab.experiments.config import load_config, presets
from branchlab.files.figures import new_figure, render
from branchlab.files.text import read_bytes
from branchlab.problems.registry import problem_names
from branchlab.tuning.scip_knobs import PAIR_ROWS, SCIP_KNOBS
from branchlab.tuning.space import Space

pytestmark = pytest.mark.filterwarnings("ignore::branchlab.solving.UnusedPolicyWarning")

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_problem.py"
FAMILIES = {
    family.name: family
    for family in [*map(bl.get_problem, problem_names()), runpy.run_path(EXAMPLE)["Knapsack"]()]
    if type(family).generate is not bl.Problem.generate
}
TOO_SLOW = {("buckets", "events")}
"""For any generated instance that preprocessing does not settle. The family's own tests have it."""
FORMULATIONS = [
    (name, own)
    for name, family in FAMILIES.items()
    for own in family.formulations
    if (name, own) not in TOO_SLOW
]
SEED = 1
LIMIT = 1000.0

each_family = pytest.mark.parametrize("name", FAMILIES)
each_formulation = pytest.mark.parametrize(("name", "formulation"), FORMULATIONS)


@cache
def small(name, seed=SEED):
    return bl.generate(FAMILIES[name], seed, **FAMILIES[name].small_size)


def solve(name, instance, formulation=None, **options):
    return bl.solve(instance, problem=FAMILIES[name], formulation=formulation, **options)


class Trees(list):
    """For each tree: whether time was up when it began, and the nodes solved before it."""

    def attach(self, tree, solver):
        self.append((solver.seconds >= LIMIT, solver.work.nodes))


class Run(NamedTuple):
    result: bl.Result
    trees: Trees
    looks: int


@cache
def solved(name, formulation, last_look=math.inf):
    """The clock stands still, and jumps to the limit after `last_look`: no test waits for it."""
    looks, trees = count(), Trees()

    def clock():
        look = next(looks)
        assert look < last_look + 10_000, "the solve goes on although it sees that time is up"
        return 0.0 if look <= last_look else LIMIT

    with mock.patch.dict("branchlab.core.solver._CLOCKS", wall=clock):
        result = solve(name, small(name), formulation, time_limit=LIMIT, observers=[trees])
    return Run(result, trees, next(looks))


def reference(name):
    """The default formulation's result."""
    result = solved(name, next(iter(FAMILIES[name].formulations))).result
    assert result.status == "optimal", "`small_size` should give feasible instances"
    return result


def slack(value):
    return 1e-5 * max(1.0, abs(value))


@cache
def sense(name):
    """1 for a minimum and -1 for a maximum, as the solutions and bounds on the way there show."""
    optimum = reference(name).objective
    for formulation in (own for family, own in FORMULATIONS if family == name):
        for _, objective, bound in solved(name, formulation).result.trace:
            for value, side in ((objective, 1), (bound, -1)):
                if value is not None and abs(value - optimum) > slack(optimum):
                    return side if value > optimum else -side
    pytest.fail("`small_size` should give instances whose solves pass through a gap")


def assert_encloses(name, result):
    optimum = reference(name).objective
    assert result.status not in ("infeasible", "unbounded")
    if result.status == "optimal":
        assert result.objective == pytest.approx(optimum, abs=slack(optimum))
    if result.objective is not None:
        assert sense(name) * (result.objective - optimum) >= -slack(optimum)
    if result.bound is not None:
        assert sense(name) * (result.bound - optimum) <= slack(optimum)


@each_formulation
def test_formulations_agree(name, formulation):
    """A heuristic ends `feasible`, and may not beat the optimum."""
    result = solved(name, formulation).result
    assert result.status in ("optimal", "feasible") and result.verified
    assert_encloses(name, result)
    stored = json.loads(json.dumps(result.solution, allow_nan=False))
    assert FAMILIES[name].check(small(name), stored) == pytest.approx(result.objective)


def places(value, path=()):
    yield path, value
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(inner, (*path, key))


def replacements(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1, value - 1, 0 * value, -1 - value, value + 10**6]
    if isinstance(value, str):
        return [f"{value}?"]
    if isinstance(value, list) and value:
        return [[], value[1:], value[:-1], value[::-1], [*value, value[0]]]
    return []


def corruptions(solution, most=200):
    """Copies of the solution with one number, name or list changed."""
    solution = json.loads(json.dumps(solution))
    changes = [(path, new) for path, value in places(solution) for new in replacements(value)]
    for k in np.random.RandomState(0).permutation(len(changes))[:most]:
        (*parents, last), new = changes[k]
        place = corrupted = copy.deepcopy(solution)
        for key in parents:
            place = place[key]
        place[last] = new
        yield corrupted


@each_family
def test_the_checker_rejects_a_corrupted_solution(name):
    """One that is still feasible cannot beat the optimum, and none may crash the checker."""
    best, rejected = reference(name), 0
    for corrupted in corruptions(best.solution):
        try:
            value = FAMILIES[name].check(small(name), corrupted)
        except bl.InvalidSolution:
            rejected += 1
        else:
            assert sense(name) * (value - best.objective) >= -slack(best.objective), corrupted
    assert rejected


@each_formulation
def test_time_limits_hold(name, formulation):
    """Once time is up no node is solved, at most one tree is begun, and the bounds are valid."""
    looks = solved(name, formulation).looks
    for last_look in sorted({0, looks // 3, 2 * looks // 3}):
        result, trees, _ = solved(name, formulation, last_look)
        assert_encloses(name, result)
        late = [nodes for is_late, nodes in trees if is_late]
        assert len(late) <= 1 and all(nodes == result.nodes for nodes in late)
    if solved(name, formulation).result.nodes:
        assert solved(name, formulation, 0).result.status == "time_limit"


@each_family
def test_no_time_at_all_stops_an_instance_of_the_default_size(name):
    result = solve(name, bl.generate(FAMILIES[name], 0), time_limit=0)
    assert (result.status, result.nodes) == ("time_limit", 0)


@each_formulation
def test_a_policy_makes_the_branchings_and_the_bounds_stay_valid(name, formulation, bare):
    trees, settings = Trees(), bare | {"limits/totalnodes": 10}
    options = {"policy": "most-fractional", "settings": settings, "observers": [trees]}
    result = solve(name, small(name), formulation, **options)
    assert_encloses(name, result)
    assert result.policy_calls or result.nodes <= len(trees)


def assert_as_exact_as_before(name, formulation, result, change):
    assert result.status == solved(name, formulation).result.status, change
    if result.status == "optimal":
        optimum = reference(name).objective
        assert result.objective == pytest.approx(optimum, abs=slack(optimum)), change
    assert_encloses(name, result)


@pytest.mark.parametrize(
    ("name", "formulation"), [pair for pair in FORMULATIONS if FAMILIES[pair[0]].tunable]
)
def test_tunable_values_leave_the_optimum(name, formulation):
    """Each value is tried at least once, beside those of the other settings."""
    tunable, defaults = FAMILIES[name].tunable, FAMILIES[name].Settings()
    for turn in range(max(map(len, tunable.values()))):
        settings = {key: values[turn] for key, values in tunable.items() if turn < len(values)}
        assert all(getattr(defaults, key) != value for key, value in settings.items())
        result = solve(name, small(name), formulation, settings=settings)
        assert_as_exact_as_before(name, formulation, result, settings)


@each_formulation
def test_the_scip_options_of_tune_leave_the_optimum(name, formulation):
    space = Space(FAMILIES[name], {}, [])
    for knob in (*SCIP_KNOBS, PAIR_ROWS):
        space.offer(knob)
    draw = random.Random(f"{name} {formulation}")
    for share in (0.4, 0.9):
        turned = (knob for knob in space.knobs.values() if draw.random() < share)
        config = {knob.name: draw.choice(list(knob.options)) for knob in turned}
        result = solve(name, small(name), formulation, policy=space.policy(config))
        assert_as_exact_as_before(name, formulation, result, config)


class Called(Exception):
    pass


@pytest.mark.parametrize("name", [name for name in FAMILIES if name in problem_names()])
def test_a_policy_is_called_on_the_instances_of_the_preset(name, bare):
    config = load_config(presets()[name], {})
    assert config.problem.name == name
    if not any(data.decision == "branching" for data in config.collect.values()):
        pytest.skip("the preset does not learn to branch")

    def policy(decision):
        raise Called

    problem = config.problem
    with pytest.raises(Called):
        for seed in range(5):
            instance, settings = bl.generate(name, seed, **problem.size), bare | problem.settings
            solve(name, instance, problem.formulation, policy=policy, settings=settings)


def content(path):
    """What a file says, apart from its white space and from 1 against 1.0."""
    data = read_bytes(path)
    return json.loads(data) if data.startswith(b"{") else data.split()


@each_family
def test_files_round_trip(name, tmp_path):
    family = FAMILIES[name]
    first, second, again, other = (tmp_path / f"{stem}{family.suffix}" for stem in "abcd")
    family.write(small(name), first)
    family.write(bl.read(first, family), second)
    family.write(bl.generate(family, SEED, **family.small_size), again)
    family.write(small(name, SEED + 1), other)
    assert read_bytes(first) == read_bytes(again) != read_bytes(other)
    assert content(second) == content(first)

    packed = tmp_path / f"e{family.suffix.removesuffix('.gz')}.gz"
    packed.write_bytes(gzip.compress(read_bytes(first)))
    recognised = bl.solve(packed, problem=None if name in problem_names() else family)
    assert recognised.objective == pytest.approx(reference(name).objective)


@each_family
def test_a_solution_is_drawn_or_the_family_says_that_it_has_no_picture(name):
    family, figure = FAMILIES[name], new_figure(6, 3)
    with suppress(bl.InputError):
        family.draw(small(name), reference(name).solution, figure)
    drawn = any(axes.has_data() for axes in figure.axes)
    assert drawn == (type(family).draw is not bl.Problem.draw)
    assert not drawn or render(figure, "svg")
