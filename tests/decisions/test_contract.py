"""What every kind of decision does: a new one gets these tests by being registered."""

import warnings
from functools import cache

import numpy as np
import pytest

import branchlab
import branchlab.ecole as ecole
from branchlab.decisions.registry import KINDS
from branchlab.policies.storage import policy_digest
from branchlab.solving import UnusedPolicyWarning, solve_case

FEW_CUTS = {"presolving/maxrestarts": 0, "separating/maxroundsroot": 2}
DAY = {"flights": 12, "minutes": 12, "grid": 4, "hotspots": 3, "spare": 0, "notice": 6}
ARENAS = (
    {"problem": "auction", "size": {"items": 30, "bids": 150}, "settings": FEW_CUTS, "seed": 3},
    {"problem": "hotspot", "size": DAY, "settings": {"simulate": True}},
    {"problem": "tdtsp", "size": {"n": 14}, "settings": {"labels": 8, "first_tour": "none"}},
)
"""A kind is tested on the first of these in which it comes up. Add one if it does in none."""


@cache
def arena(position):
    options = dict(ARENAS[position])
    return branchlab.split(options.pop("problem"), train=3, valid=1, test=0, **options)


def solve(case, policy):
    return solve_case(case, policy, time_limit=None)


@pytest.fixture(scope="module", params=[*KINDS.names(), "diving"])
def kind(request, own_decision):
    return KINDS[request.param]


@pytest.fixture(scope="module")
def collected(kind, workers, tmp_path_factory):
    """The dataset, and one of its instances that has the decision."""
    for instances in map(arena, range(len(ARENAS))):
        folder = tmp_path_factory.mktemp(kind.name)
        options = {"decision": kind.name, "samples": 5, "expert_share": 1}
        data = branchlab.collect(instances, folder, workers=workers, **options)
        if data.train:
            busiest = max(range(len(instances.train)), key=lambda i: data.shards[i].samples)
            return branchlab.load_dataset(folder), instances.train[busiest]
    pytest.fail(f"'{kind.name}' comes up in none of the arenas")


@pytest.fixture(scope="module")
def policy(collected):
    return branchlab.train(collected[0], "sparse-linear")


@pytest.fixture(scope="module")
def optimum(collected):
    return solve(collected[1], None).objective


def test_samples_have_named_finite_features_and_usable_labels(kind, collected):
    data = collected[0]
    assert data.kind is kind and not data.manifest.failures
    for sample in data.train:
        count = len(sample.names)
        assert sample.features.shape == (count, len(set(data.manifest.feature_names)))
        assert sample.scores.shape == sample.heuristic.shape == (count,)
        assert np.isfinite(sample.features).all() and len(set(sample.indices)) == count
        labels = sample.scores[sample.valid]
        assert labels.min() >= 0 and (labels.max() <= 1 or not kind.pointwise)
    assert len(np.unique(data.train.arrays().scores)) > 1


def test_a_trained_policy_is_learned_and_diagnosed(kind, policy):
    assert [rule.kind for rule in policy.rules] == [kind.name] and policy.learned
    accuracy = policy.origin["learned"]["diagnosis"]["accuracy"]
    assert ("auc" if kind.pointwise else "top1") in accuracy["model"]
    assert kind.classical in accuracy


def test_a_loaded_policy_solves_as_the_saved_one_did_and_exactly(
    collected, policy, optimum, tmp_path
):
    branchlab.save_policy(policy, tmp_path / "policy.safetensors")
    loaded = branchlab.load_policy(tmp_path / "policy.safetensors")
    assert policy_digest(loaded) == policy_digest(policy)
    before, after = (solve(collected[1], p) for p in (policy, loaded))
    assert (before.nodes, before.lp_iterations) == (after.nodes, after.lp_iterations)
    assert before.policy_calls == after.policy_calls > 0
    assert after.verified and (
        after.status != "optimal" or after.objective == pytest.approx(optimum)
    )


def test_a_policy_acts_in_a_worker_as_it_does_here(collected, policy, workers):
    (run,) = branchlab.evaluate([collected[1]], {"any name": policy}, workers=workers).runs
    here = solve(collected[1], policy)
    assert (run.nodes, run.policy_calls, run.learned) == (here.nodes, here.policy_calls, True)


def test_a_policy_explores_a_further_collection(kind, collected, policy, workers, tmp_path):
    one = branchlab.Split([collected[1]], [], [])
    options = {"decision": kind.name, "samples": 1, "expert_share": 1}
    more = branchlab.collect(one, tmp_path, policy, workers=workers, **options)
    assert len((collected[0] + more).train) == len(collected[0].train) + 1


def test_rules_add_up_or_compete_as_the_kind_says(kind, policy):
    if kind.additive:
        assert len((policy + policy).rules) == 2
    else:
        with pytest.raises(branchlab.InputError, match=f"both decide {kind.name}"):
            policy + policy


def test_baselines_are_not_learned_and_keep_their_names_in_files(kind, policy, tmp_path):
    for name, rule in kind.baselines.items():
        branchlab.save_policy(branchlab.as_policy(name), tmp_path / name)
        loaded = branchlab.load_policy(tmp_path / name)
        assert loaded.rules == (rule,) and not loaded.learned
    assert not policy.without(kind.name).learned


@pytest.mark.parametrize("by_default", [False, True], ids=["own actions", "default actions"])
def test_an_episode_offers_the_collected_features_and_ends_at_a_solution(
    kind, collected, optimum, by_default
):
    data, case = collected
    with case.file() as path, ecole.environment.Deciding(kind=kind.name) as env:
        env.seed(0)
        model = ecole.scip.Model.from_instance(path, case.problem, settings=case.settings)
        features, actions, _, done, _ = env.reset(model)
        assert not done
        with pytest.raises(ecole.InvalidAction):
            env.step([10**9] if kind.several else 10**9)
        while not done:
            assert env.model.decision.kind == kind.name
            assert features.shape == (len(actions), len(data.manifest.feature_names))
            own = actions[::2] if kind.several else actions[-1]
            features, actions, _, done, _ = env.step(ecole.Default if by_default else own)
        outcome = env.model.outcome
    assert outcome.solution is not None
    assert outcome.status != "optimal" or outcome.objective == pytest.approx(optimum)


def test_an_error_in_a_scorer_reaches_the_caller(kind, collected):
    def broken(decision):
        raise ZeroDivisionError(decision.kind)

    with pytest.raises(ZeroDivisionError, match=kind.name):
        solve(collected[1], branchlab.Policy((kind.rules[0](broken),)))


def test_a_rule_that_counts_its_calls_is_warned_of_where_it_has_none(kind):
    from pyscipopt import Model

    trivial = Model()
    trivial.hideOutput()
    trivial.addVar(obj=1)
    rule = kind.rules[0](lambda decision: decision.heuristic())
    with warnings.catch_warnings(record=True, action="always") as caught:
        branchlab.solve(trivial, branchlab.Policy((rule,)))
    assert [w.category for w in caught] == [UnusedPolicyWarning] * rule.counts_calls
