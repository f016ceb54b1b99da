"""Penalties against the children's LPs and optima, and their rule against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import branchlab
from branchlab import Policy
from branchlab.decisions.branching.penalties import BranchWithPenalties
from branchlab.decisions.branching.rules import Branch
from branchlab.decisions.branching.variables import VariableBrancher
from branchlab.models.dense import Dense
from branchlab.models.inputs import Inputs
from branchlab.models.learned import Learned
from branchlab.scip.tableau import NAMES

pytestmark = pytest.mark.filterwarnings("ignore::branchlab.solving.UnusedPolicyWarning")
PENALTIES = [NAMES.index(f"{side}_penalty") for side in ("down", "up")]


def bare(model):
    model.hideOutput()
    for switch in (model.setPresolve, model.setSeparating, model.setHeuristics):
        switch(SCIP_PARAMSETTING.OFF)
    model.disablePropagation()
    model.setParam("misc/scaleobj", False)
    return model


def program(seed, sense="minimize"):
    """Integers from -1 to 2 under rows of every sense. A free variable is defined by an equation.

    Returns the model, its feasible points, and their values as a minimum.
    """
    random = np.random.default_rng(seed)
    costs, rows = random.normal(0, 10, 7), random.integers(-9, 20, (4, 6))
    points = np.array(list(itertools.product(range(-1, 3), repeat=6)))
    middle, activities = rows @ random.uniform(0, 1, 6), points @ rows.T
    low, high = middle - [np.inf, 4, 9, np.inf], middle + np.array([4, np.inf, 9, np.inf])
    model = bare(Model())
    x = [model.addVar(f"x{j}", "I", lb=-1, ub=2) for j in range(6)]
    sums = [quicksum(a * v for a, v in zip(row, x, strict=True)) for row in rows]
    free = model.addVar("free", lb=None)
    for row in (sums[0] <= high[0], sums[1] >= low[1], low[2] <= (sums[2] <= high[2])):
        model.addCons(row)
    model.addCons(sums[3] == 20 * free)
    total = quicksum(c * v for c, v in zip(costs, [*x, free], strict=True))
    model.setObjective(total if sense == "minimize" else -total, sense)
    feasible = ((low <= activities) & (activities <= high)).all(axis=1)
    values = points @ costs[:6] + costs[6] * activities[:, 3] / 20
    return model, points[feasible], values[feasible]


def untrained(feature_set, seed):
    names = VariableBrancher.feature_sets[feature_set]
    weights = np.random.default_rng(seed).normal(size=(len(names), 1))
    inputs = Inputs(np.ones(len(names), np.float32), relative=False)
    return Learned(feature_set, names, inputs, Dense.from_layers([(weights, np.zeros(1))]))


def rule(seed, shortlist=8):
    return BranchWithPenalties(untrained("tableau", seed), untrained("variables", seed), shortlist)


def test_with_one_row_a_penalty_is_the_gain_of_the_child():
    """The LP takes a and half of b. Without b it takes c; with all of b, half of a."""
    model, seen = bare(Model()), []
    a, b, c = (model.addVar(n, "B", obj=-v) for n, v in zip("abc", (30, 20.5, 8), strict=True))
    model.addCons(10 * a + 10 * b + 5 * c <= 15)

    def note(decision):
        seen.append((decision.names(), *decision.penalties()))
        return decision.values

    branchlab.solve(model, note)
    names, features, whole = seen[0]
    assert names == ["b"] and features[0, PENALTIES] == pytest.approx([2.25, 4.75])
    assert whole[0] == pytest.approx([2.25, 9.5])  # all of a has to go


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_penalties_bound_the_children_at_every_node(seed):
    model, points, values = program(seed)

    def check(decision):
        features, whole = decision.penalties()
        gains = decision.gains(np.arange(len(decision)))
        assert not (features[:, PENALTIES] > 1.0001 * gains + 1e-4).any()
        own = [model.getTransformedVar(v) for v in model.getVars() if v.name != "free"]
        lower, upper = np.array([(v.getLbLocal(), v.getUbLocal()) for v in own]).T
        here = ((lower <= points) & (points <= upper)).all(axis=1)
        for name, value, bounds in zip(decision.names(), decision.values, whole, strict=True):
            column = points[:, int(name[1:])]
            for child, bound in zip((column < value, column > value), bounds, strict=True):
                assert (values[here & child] >= model.getLPObjVal() + bound - 1e-6).all()
        return decision.values

    branchlab.solve(model, check)


def test_many_candidates_get_the_penalties_that_each_gets_alone(small_auction):
    counts = []

    def check(decision):
        together = decision.features("tableau")
        alone = [decision.among(np.array([k])).features("tableau") for k in range(len(decision))]
        assert np.vstack(alone) == pytest.approx(together, rel=1e-4, abs=1e-6)
        counts.append(np.count_nonzero(decision.penalties()[1].sum(axis=1)))
        return decision.values

    settings = {"limits/totalnodes": 3}
    branchlab.solve(small_auction, [check, "no-cuts"], problem="auction", settings=settings)
    assert max(counts) > 8


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(["minimize", "maximize"]), st.integers(1, 4))
def test_the_rule_finds_the_optimum_whatever_its_models_say(seed, sense, shortlist):
    model, _, values = program(seed, sense)
    result = branchlab.solve(model, Policy((rule(seed, shortlist),)))
    if len(values):
        assert result.objective == pytest.approx(values.min() * (1 if sense == "minimize" else -1))
    else:
        assert result.status == "infeasible"


def test_the_bounds_spare_nodes():
    def nodes(make):
        return sum(branchlab.solve(program(s)[0], Policy((make(s),))).nodes for s in range(12))

    assert nodes(rule) < 0.75 * nodes(lambda seed: Branch(rule(seed).scorer))


def test_the_rule_comes_back_from_a_file(tmp_path):
    policy = Policy((rule(0, 2),))
    branchlab.save_policy(policy, tmp_path / "policy.safetensors")
    loaded = branchlab.load_policy(tmp_path)
    assert loaded.learned and loaded.rules[0].shortlist == 2
    results = [branchlab.solve(program(3)[0], own) for own in (policy, loaded)]
    assert results[0].policy_calls == results[1].policy_calls > 1


def test_it_is_refused_on_candidates_that_are_no_variables():
    instance = branchlab.generate("tdtsp", n=12)
    settings = {"labels": 0, "paths": "cycle-free"}
    with pytest.raises(branchlab.InputError, match="needs the feature set 'tableau'"):
        branchlab.solve(instance, Policy((rule(0),)), problem="tdtsp", settings=settings)
