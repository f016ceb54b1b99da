"""The options that `tune` tries, and what it makes of runs that were cut off."""

import re
import time

import numpy as np
import pytest
from pyscipopt import Model

import branchlab
from branchlab.evaluation.runs import Run
from branchlab.scip.models import set_parameters
from branchlab.solving import solve_case
from branchlab.tuning import for_proofs, for_solutions, primal_lessons
from branchlab.tuning.bench import Bench
from branchlab.tuning.costs import estimated_integrals, estimated_seconds
from branchlab.tuning.journal import Journal
from branchlab.tuning.lessons import (
    cut_knobs,
    imitate,
    imitate_cuts,
    imitation_knobs,
    in_solve_knobs,
)
from branchlab.tuning.scip_knobs import PAIR_ROWS, SCIP_KNOBS, STARTS
from branchlab.tuning.space import Space
from branchlab.tuning.trials import Order, Trial

OPTIONS = [option for knob in SCIP_KNOBS for option in knob.options.values()]


def test_each_option_changes_something_and_none_a_tolerance_or_limit():
    for option in OPTIONS:
        model = Model()
        before = model.getParams()
        set_parameters(model, option.parameters)
        assert model.getParams() != before
    inexact = re.compile(r"^(numerics|limits)/|tol|lp/check|lp/scaling|lp/iterlim")
    assert not [name for option in OPTIONS for name in option.parameters if inexact.search(name)]
    named = {(knob.name, option) for knob in (*SCIP_KNOBS, PAIR_ROWS) for option in knob.options}
    assert all(item in named for start in STARTS for item in start.items())


@pytest.fixture(scope="module")
def profile():
    cases = branchlab.split("facility", train=3, size={"customers": 14, "facilities": 9}).train
    lean = branchlab.as_policy("no-restarts+no-sub-mips") + branchlab.Policy(
        (branchlab.SetParameters({"separating/maxroundsroot": 2}),)
    )
    return cases, [Order("profile", c, lean, 0, 60, "untouched").carry_out("cpu") for c in cases]


def test_the_profile_decides_which_knobs_there_are(profile):
    cases, trials = profile
    space = Space(cases[0].problem, {}, trials)
    assert {"pair rows", "aggregation", "branching"} <= space.knobs.keys()
    assert "sub-MIPs" not in space.knobs
    assert space.normal({"root cuts": "none", "aggregation": "off"}) == {"root cuts": "none"}


@pytest.mark.filterwarnings("ignore:policy .* was never called")
def test_random_choices_with_learned_options_keep_the_optimum(profile, branching_data, tmp_path):
    cases, trials = profile
    space = Space(cases[0].problem, {}, trials)
    branchlab.save_policy(
        branchlab.train(branching_data, epochs=1), tmp_path / "branching.safetensors"
    )
    for knob in (*in_solve_knobs(space, trials), *imitation_knobs(space, tmp_path)):
        space.offer(knob)
    assert {"targets", "steering", "tilt objective"} <= space.knobs.keys()
    random = np.random.default_rng(0)
    for seed in range(15):
        config = {
            name: str(random.choice(list(knob.options)))
            for name, knob in space.knobs.items()
            if random.random() < 0.6
        }
        order = Order("search", cases[seed % 3], space.policy(config), seed, 60, "drawn", config)
        run = order.carry_out("wall").run
        assert run.objective == pytest.approx(trials[seed % 3].run.objective), config


def test_a_tilt_adds_a_place_among_the_candidates_to_the_score(profile, branching_data, tmp_path):
    policy = branchlab.train(branching_data, epochs=1)
    branchlab.save_policy(policy, tmp_path / "branching.safetensors")
    space = Space(profile[0][0].problem, {}, profile[1])
    for knob in imitation_knobs(space, tmp_path):
        space.offer(knob)
    assert space.normal({"tilt fraction": "-1.5", "branching": "shortlist"}).keys() == {"branching"}
    (rule,) = space.policy({"tilt fraction": "-1.5", "branching": "learned"}).rules
    sample = max(branching_data.train, key=lambda sample: len(sample.names))
    before, after = (
        r.scorer.scores(sample.features, sample.indices) for r in (policy.rules[0], rule)
    )
    fraction = sample.features[:, rule.scorer.feature_names.index("fraction")]
    place = (fraction - fraction.min()) / np.ptp(fraction)
    assert after - before == pytest.approx(-1.5 * place, abs=1e-4)


def test_the_lesson_on_branching_gives_rules_with_and_without_the_tableau(workers, tmp_path):
    cases = branchlab.split("auction", train=4, size={"items": 50, "bids": 250}).train
    lean = branchlab.as_policy("pseudocost+no-cuts+no-sub-mips+no-dives+no-restarts")
    journal = Journal(tmp_path / "journal.jsonl", "lessons")
    for case in cases:
        journal.add(0, trial=Order("profile", case, lean, 0, 60, "lean").carry_out("cpu"))
    bench = Bench(workers, journal, 1000, "cpu", time.monotonic())
    search = for_proofs.prepare(bench, cases, 60, 0)
    search.space.offer(SCIP_KNOBS[0])
    search.leader = {"root cuts": "none", "restarts": "none"}
    imitate(bench, search, tmp_path, 30)
    search.offer(imitation_knobs(search.space, tmp_path), [])
    for option, features in (("learned", "tableau"), ("cheap", "variables")):
        config = {"root cuts": "none", "branching": option, "tilt rows": "+2"}
        policy = search.space.policy(config)
        run = Order("search", cases[0], policy, 0, 60, option, config).carry_out("cpu").run
        assert policy.rules[-1].scorer.feature_set == features and run.policy_calls
        assert run.objective == pytest.approx(journal.trials[0].run.objective)


@pytest.mark.filterwarnings("ignore:policy .* was never called")
def test_the_lessons_on_real_solves_give_options_that_keep_the_optimum(profile, workers, tmp_path):
    cases, trials = profile
    journal = Journal(tmp_path / "journal.jsonl", "lessons")
    for trial in trials:
        journal.add(0, trial=trial)
    bench = Bench(workers, journal, 1000, "cpu", time.monotonic())
    search = for_solutions.prepare(bench, cases, 2, 0)
    primal_lessons.predict(search, tmp_path, 30)
    search.offer(primal_lessons.prediction_knobs(search.space, tmp_path), [])
    config = {"nearest": "learned", "guess": "learned estimate", "width": "narrow"}
    policy = search.space.policy(config)
    assert [rule.free for rule in policy.rules] == [1.5, 1.5] and policy.learned
    assert search.space.fixed_part(config) == {"guess": "estimate", "width": "narrow"}
    solved = Order("search", cases[0], policy, 0, 60, "learned", config).carry_out("cpu").run
    assert solved.objective == pytest.approx(trials[0].run.objective) and solved.policy_calls == 2


@pytest.mark.filterwarnings("ignore:policy .* was never called")
def test_cuts_and_children_are_learned_where_they_come_up(bare, workers, tmp_path):
    settings = {"presolving/maxrestarts": 0, "separating/maxroundsroot": 12}
    cases = branchlab.split("auction", train=5, size={"items": 40, "bids": 200}, settings=settings)
    journal, seen = Journal(tmp_path / "journal.jsonl", "lessons"), {"nodes": 500, "seconds": 1}
    for case in cases.train:
        order = Order("profile", case, branchlab.Policy(), 0, 60, "untouched")
        journal.add(0, trial=order.trial({**seen, "status": "optimal"}, plugins={"separating": 1}))
    bench = Bench(workers, journal, 1000, "cpu", time.monotonic())
    search = for_proofs.prepare(bench, cases.train, 60, 0)
    search.leader = {}
    imitate_cuts(bench, search, tmp_path, 100)
    search.cases = [case.varied(None, bare) for case in cases.train]
    primal_lessons.learn_children(search, tmp_path, 100)
    for knobs in (cut_knobs, primal_lessons.node_knobs):
        search.offer(knobs(search.space, tmp_path), [])
    policy = search.space.policy({"cut selection": "learned", "node selection": "learned"})
    assert [rule.kind for rule in policy.rules] == ["cuts", "nodes"]
    tuned, plain = (solve_case(cases.test[0], p, time_limit=None) for p in (policy, None))
    assert tuned.objective == pytest.approx(plain.objective) and tuned.policy_calls


def test_a_solve_that_was_cut_off_keeps_part_of_its_gap_until_the_horizon():
    best = run("time_limit", 10, 100, 90).model_copy(update={"trace": [(1, 100, None)]})
    poor = run("time_limit", 10, 125, 90).model_copy(update={"trace": [(2, 125, None)]})
    integrals = estimated_integrals([best, poor, run("failed", 10)], 30)
    assert integrals == pytest.approx([1, 2 + 8 * 0.2 + 20 * 0.2 * 0.6, 30])


def run(status, seconds, objective=None, bound=None):
    labels = {"instance": "a", "method": "m", "seed": 0, "family": "f", "time_limit": 10}
    return Run(status=status, seconds=seconds, objective=objective, bound=bound, **labels)


@pytest.mark.parametrize("sign", [1, -1])
def test_runs_that_were_cut_off_are_ordered_by_their_progress(sign):
    ends = [(100, 99), (104, 99), (100, 90), (None, 90), (None, None)]
    cut_off = [run("time_limit", 10, *(v and sign * v for v in end)) for end in ends]
    seconds = estimated_seconds([run("optimal", 9, sign * 100, sign * 100), *cut_off])
    assert seconds[0] == 9 and seconds[1] > 10
    assert np.all(np.diff(seconds) > 0)


def test_a_quick_wrong_proof_costs_more_than_a_time_out():
    right = [run("optimal", 5, 100, 100)] * 2
    assert estimated_seconds([*right, run("optimal", 0.1, 103, 103)]).tolist()[2] > 10


@pytest.mark.parametrize(
    ("nodes", "bound", "outlook", "expected"),
    [
        *((9, 99, None, False), (9, 50, None, True), (900, 99, None, True)),
        *((900, 50, 100, False), (900, 99, 500, True)),
    ],
)
def test_the_profile_tells_whether_proofs_are_out_of_reach(nodes, bound, outlook, expected):
    cut_off = run("time_limit", 10, 100, bound).model_copy(update={"nodes": nodes})
    hard = Trial(stage="profile", config={}, run=cut_off, outlook=outlook)
    easy = Trial(stage="profile", config={}, run=run("optimal", 3, 100, 100))
    assert for_solutions.out_of_reach([hard, hard], 60) == expected
    assert for_solutions.out_of_reach([*[hard] * 4, easy], 60) == expected
    assert not for_solutions.out_of_reach([hard, hard, easy], 60)
