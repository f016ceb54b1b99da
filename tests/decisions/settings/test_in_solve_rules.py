"""The rules that act inside a solve change its course, and never its result."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import Model, quicksum

import branchlab
from branchlab import Policy, SetParameters
from branchlab.decisions.settings.gaps import GapModel
from branchlab.decisions.settings.parameters import DeferPairRows
from branchlab.decisions.settings.steering import Escalate, SteerSeparation
from branchlab.decisions.settings.targets import AimAtTargets

NO_HEURISTICS = {
    name: -1 for name in Model().getParams() if name.startswith("heur") and name.endswith("/freq")
}
LEAN = {
    "presolving/maxrounds": 0,
    "separating/maxroundsroot": 1,
    "separating/rapidlearning/freq": -1,
    **NO_HEURISTICS,
}


def share_of_bound(share):
    return GapModel(weights=(1, 0, 0, 0, 0), offset=math.log(share))


def program(seed, sense, whole_costs):
    """Seven integers of up to three values under three rows, and the optimum by enumeration."""
    random = np.random.default_rng(seed)
    costs = random.integers(5, 60, 7) * 3.0 + (0 if whole_costs else random.random(7))
    rows = random.integers(1, 40, (3, 7))
    sides, sign = rows.sum(axis=1) * 0.9, 1 if sense == "maximize" else -1
    points = np.array(list(itertools.product(range(3), repeat=7)))
    feasible = (sign * (points @ rows.T - sides) <= 0).all(axis=1)
    model = Model()
    model.hideOutput()
    x = [model.addVar(vtype="I", ub=2) for _ in costs]
    for row, side in zip(rows, sides, strict=True):
        model.addCons(sign * quicksum(a * v for a, v in zip(row, x, strict=True)) <= sign * side)
    model.setObjective(quicksum(c * v for c, v in zip(costs, x, strict=True)) + 17.25, sense)
    return model, sign * (sign * points[feasible] @ costs).max() + 17.25


class Trees:
    def __init__(self):
        self.count = 0

    def attach(self, tree, solver):
        self.count += 1


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10_000),
    sense=st.sampled_from(["minimize", "maximize"]),
    whole_costs=st.booleans(),
    share=st.sampled_from([1e-4, 0.003, 0.02, 0.5]),
    heuristics=st.booleans(),
)
def test_targets_give_the_optimum_however_wrong_the_prediction(
    seed, sense, whole_costs, share, heuristics
):
    model, optimum = program(seed, sense, whole_costs)
    policy = Policy((AimAtTargets(share_of_bound(share), least_fixed=0),))
    lean = {k: v for k, v in LEAN.items() if not (heuristics and k in NO_HEURISTICS)}
    result = branchlab.solve(model, policy, settings=lean)
    assert (result.status, result.verified) == ("optimal", True)
    assert result.objective == pytest.approx(optimum)
    assert result.bound == pytest.approx(optimum)
    sign = 1 if sense == "minimize" else -1
    assert all(sign * (b - optimum) < 1e-6 for _, _, b in result.trace if b is not None)


def test_a_low_target_is_raised_and_a_strict_gate_makes_no_attempt():
    def trees(rule, **more):
        counter = Trees()
        model, _ = program(1, "minimize", False)
        branchlab.solve(model, Policy((rule,)), settings=LEAN | more, observers=[counter])
        return counter.count

    eager = AimAtTargets(share_of_bound(0.003), least_fixed=0)
    assert trees(eager) > 2
    assert trees(AimAtTargets(share_of_bound(0.003), least_fixed=1)) == 1
    assert trees(eager, **{"limits/nodes": 10_000}) == 1


def test_targets_prove_infeasibility():
    model = Model()
    model.hideOutput()
    x = [model.addVar(vtype="B", obj=i + 1) for i in range(9)]
    model.addCons(quicksum(2 * v for v in x) == 9)
    policy = Policy((AimAtTargets(share_of_bound(0.01), least_fixed=0),))
    assert branchlab.solve(model, policy, settings=LEAN).status == "infeasible"


def test_targets_keep_to_the_time_limit_with_a_valid_bound():
    random, model, counter = np.random.default_rng(0), Model(), Trees()
    model.hideOutput()
    rows = random.integers(1, 1000, (15, 200))
    x = [model.addVar(vtype="B", obj=-c) for c in rows.mean(axis=0) + 500 * random.random(200)]
    for row in rows:
        model.addCons(quicksum(a * v for a, v in zip(row, x, strict=True)) <= row.sum() / 2)
    policy = Policy((AimAtTargets(share_of_bound(1e-4), least_fixed=0),))
    options = {"time_limit": 1, "clock": "cpu", "observers": [counter]}
    result = branchlab.solve(model, [policy, "no-cuts"], **options)
    assert counter.count > 1
    assert result.status == "time_limit"
    assert result.bound < result.objective


def test_the_model_of_gaps_finds_a_law_and_follows_the_units():
    random = np.random.default_rng(0)
    features = random.normal(size=(60, 5))
    law = np.array([0.1, 0.9, 0.0, 0.5, 0.0])
    model = GapModel.fit(features, np.exp(features @ law - 2), [str(i // 2) for i in range(60)])
    assert model.weights == pytest.approx(law, abs=0.02)
    assert model.offset == pytest.approx(-2, abs=0.02)
    assert sum(model.weights[:3]) == pytest.approx(1)


@pytest.fixture(scope="module")
def auction():
    instance = branchlab.generate("auction", 1, items=40, bids=200)
    return instance, branchlab.solve(instance, "no-cuts", problem="auction").objective


class Afterwards:
    def __init__(self, read):
        self.read = read

    def attach(self, tree, solver):
        solver.after_tree.append(lambda model: setattr(self, "value", self.read(model)))


def solved(auction, rules, read):
    seen = Afterwards(read)
    policy = [Policy(rules), "no-restarts+no-sub-mips+no-dives+pseudocost"]
    result = branchlab.solve(auction[0], policy, problem="auction", observers=[seen])
    assert result.objective == pytest.approx(auction[1])
    return seen.value


def test_steering_ends_the_root_early_and_leaves_the_number_of_cuts_as_it_was(auction):
    def read(model):
        return model.getNCutsApplied(), model.getParam("separating/maxcutsroot")

    root_only = SetParameters({"separating/maxrounds": 0})
    patient = solved(auction, (root_only,), read)
    hasty = solved(auction, (root_only, SteerSeparation(share_of_bound(1), 0.5)), read)
    assert 0 < hasty[0] < patient[0]
    assert hasty[1] == patient[1]


def test_steering_drops_separators_and_cuts_in_the_tree(auction):
    def read(model):
        return {model.getParam(f"separating/{s}/freq") for s in ("gomory", "zerohalf", "cmir")}

    assert solved(auction, (SteerSeparation(share_of_bound(1), 0.5, 1.0),), read) == {-1}
    assert solved(auction, (SteerSeparation(share_of_bound(1), 0.5, 0, 1.0),), read) == {0}


def test_a_growing_tree_restarts_under_the_heavier_parameters(auction):
    def read(model):
        return model.getNTotalNodes() > model.getNNodes(), model.getNCutsApplied() > 0

    lean = SetParameters({"separating/maxroundsroot": 0, "separating/maxrounds": 0})
    heavy = {"separating/maxroundsroot": 3}
    assert solved(auction, (lean, Escalate(3, heavy, growth=1)), read) == (True, True)
    assert solved(auction, (lean, Escalate(10**6, heavy)), read) == (False, False)


@pytest.mark.parametrize("seed", range(3))
def test_deferred_rows_leave_the_optimum_as_it_is(seed):
    instance = branchlab.generate("facility", seed, customers=15, facilities=10)

    def run(*rules):
        seen = Afterwards(lambda model: sum(not c.isInitial() for c in model.getConss(False)))
        policy = ["no-cuts", Policy(rules)]
        result = branchlab.solve(instance, policy, problem="facility", observers=[seen])
        return result.objective, seen.value

    whole, deferred = run(), run(DeferPairRows())
    assert deferred[0] == pytest.approx(whole[0])
    assert (whole[1], deferred[1]) == (0, 15 * 10)


def test_rows_that_bound_the_lp_are_not_deferred():
    model = Model()
    model.hideOutput()
    x, y = model.addVar(obj=-1), model.addVar(vtype="B", obj=3)
    row = model.addCons(x <= 5 * y)
    assert branchlab.solve(model, Policy((DeferPairRows(),))).objective == -2
    assert row.isInitial()


def test_parameters_yield_to_those_of_the_model_unless_forced():
    def rounds(force):
        model, _ = program(0, "minimize", True)
        model.setParam("separating/maxrounds", 7)
        values = {"separating/maxrounds": 2, "separating/maxroundsroot": 3}
        seen = Afterwards(lambda model: [model.getParam(name) for name in values])
        branchlab.solve(model, Policy((SetParameters(values, force),)), observers=[seen])
        return seen.value

    assert (rounds(False), rounds(True)) == ([7, 3], [2, 3])


def test_an_unknown_parameter_is_named():
    with pytest.raises(branchlab.InputError, match="separating/maxruonds"):
        policy = Policy((SetParameters({"separating/maxruonds": 1}),))
        branchlab.solve(program(0, "minimize", True)[0], policy)


def test_the_rules_come_back_from_a_file(tmp_path):
    gaps, values = share_of_bound(0.1), {"a/b": True, "a/c": 3, "a/d": 0.5, "a/e": "p"}
    rules = (SetParameters(values), DeferPairRows(), AimAtTargets(gaps, 0.2), Escalate(5, values))
    policy = Policy((*rules, SteerSeparation(gaps, 0.1, 0.2, 0.3)))
    branchlab.save_policy(policy, tmp_path / "policy.safetensors")
    loaded = branchlab.load_policy(tmp_path)
    assert loaded.rules == policy.rules
    assert list(map(type, loaded.rules[0].values.values())) == [bool, int, float, str]


def test_a_stored_policy_names_no_file_for_scip_to_write(tmp_path):
    policy = Policy((SetParameters({"visual/vbcfilename": "tree.vbc"}),))
    with pytest.raises(branchlab.InputError, match="open a file"):
        branchlab.save_policy(policy, tmp_path / "policy.safetensors")
