"""Roles are read from the rows alone, and priorities by role steer the tree but not its result."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import branchlab
from branchlab import Policy
from branchlab.decisions.settings.gaps import GapModel
from branchlab.decisions.settings.roles import Prioritise, Sighting, find_groups, roles_of
from branchlab.decisions.settings.targets import AimAtTargets
from branchlab.scip.original import Original
from branchlab.scip.priorities import priorities, working_copies
from branchlab.tuning.lessons import priority_knobs
from branchlab.tuning.trials import Order


def location(seed, sites=3, clients=6, scale=1):
    """Single-source location, with its rows times `scale`; and a way to its optimum."""
    random = np.random.default_rng(seed)
    opening, serving = random.integers(80, 200, sites), random.integers(1, 40, (sites, clients))
    demand = random.permutation(np.arange(5, 5 + 2 * clients, 2))
    room = int(2.2 * demand.sum() / sites)
    model = Model()
    model.hideOutput()
    y = [model.addVar(f"open{i}", "B", obj=cost) for i, cost in enumerate(opening)]
    x = [
        [model.addVar(f"serve{i}", "B", obj=cost) for cost in row] for i, row in enumerate(serving)
    ]
    for j in range(clients):
        model.addCons(scale * quicksum(row[j] for row in x) == scale)
    for row, opened in zip(x, y, strict=True):
        load = quicksum(d * v for d, v in zip(demand, row, strict=True))
        for excess in (load - room * opened, *(v - opened for v in row)):
            model.addCons(scale * excess <= 0 if scale > 0 else scale * excess >= 0)
    for switch in (model.setPresolve, model.setSeparating, model.setHeuristics):
        switch(SCIP_PARAMSETTING.OFF)

    def optimum():
        return min(
            opening[list(set(chosen))].sum() + serving[chosen, range(clients)].sum()
            for chosen in itertools.product(range(sites), repeat=clients)
            if np.bincount(chosen, demand).max() <= room
        )

    return model, optimum


def roles_by_stem(model):
    roles = roles_of(Original(model).problem)
    stated = Original(model).names(np.arange(len(roles)))
    return {
        (name.rstrip("0123456789"), int(role)) for name, role in zip(stated, roles, strict=True)
    }


ROLES = dict(roles_by_stem(location(0)[0]))


def first(stem):
    return Prioritise(tuple((role, 1 + (name == stem)) for name, role in ROLES.items()))


class Levels:
    """The priorities of each tree's variables, as its solve had them."""

    def __init__(self):
        self.trees = []

    def attach(self, tree, solver):
        solver.after_tree.append(self.note)

    def note(self, model):
        stated = Original(model)
        levels = priorities(working_copies(stated.variables)).tolist()
        names = stated.names(np.arange(len(levels)))
        self.trees.append({("open" in n, p) for n, p in zip(names, levels, strict=True)})


@given(st.integers(0, 99), st.integers(3, 6), st.integers(3, 9), st.sampled_from([1, -1, 7, -0.5]))
def test_roles_hold_for_any_size_and_any_multiple_of_a_row(seed, sites, clients, scale):
    assert roles_by_stem(location(seed, sites, clients, scale)[0]) == set(ROLES.items())
    assert ROLES["open"] != ROLES["serve"]


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from(["open", "serve"]))
def test_any_order_keeps_the_optimum(seed, stem):
    (model, optimum), levels = location(seed), Levels()
    result = branchlab.solve(model, Policy((first(stem),)), observers=[levels])
    assert result.objective == pytest.approx(optimum())
    assert levels.trees == [{(True, 1 + (stem == "open")), (False, 1 + (stem == "serve"))}]
    assert not priorities(Original(model).variables).any()


def test_the_role_that_comes_first_is_branched_on_first():
    def at_the_root(stem):
        offered = []

        def note(decision):
            offered.append({name.rstrip("0123456789") for name in decision.names()})
            return decision.values

        branchlab.solve(location(1, 5, 10)[0], [Policy((first(stem),)), note])
        return offered[0]

    assert (at_the_root("open"), at_the_root("serve")) == ({"open"}, {"serve"})


def test_a_models_own_priorities_are_kept_also_below_a_target():
    (model, _), levels = location(1, 5, 10), Levels()
    for variable in model.getVars():
        model.chgVarBranchPriority(variable, 7 * variable.name.startswith("serve"))
    aim = AimAtTargets(GapModel(weights=(1, 0, 0, 0, 0), offset=math.log(0.02)), least_fixed=0)
    branchlab.solve(model, Policy((first("open"), aim)), observers=[levels])
    assert len(levels.trees) > 1
    assert all(tree == {(True, 0), (False, 7)} for tree in levels.trees)


def test_alike_roles_are_grouped_and_rare_ones_go_with_the_nearest():
    def seen(role, gain):
        return Sighting(role=role, example=f"v{role}", observed=5, gain=gain)

    usual = [seen(0b11, -1), seen(0b111, 0), seen(0b11000000, 2)]
    groups = find_groups([[], [*usual, seen(0b11110000, 9)], *[usual] * 5])
    assert [(g.roles, g.gain) for g in groups] == [((0b11000000,), 2), ((0b11, 0b111), -0.5)]
    assert Prioritise.of(groups, [2, 1]).level_of(0b11110000) == 2


def test_the_profile_suggests_opening_before_serving(tmp_path):
    cases = branchlab.split([location(seed, 5, 10)[0] for seed in range(4)], valid=0, test=0).train
    trials = [Order("profile", c, Policy(), 0, 60, "untouched").carry_out("cpu") for c in cases]
    (knob,) = priority_knobs(trials)
    suggested, other = (Policy(option.rules) for option in knob.options.values())
    assert set(suggested.rules[0].levels) == set(first("open").levels)
    assert set(other.rules[0].levels) == set(first("serve").levels)
    branchlab.save_policy(suggested, tmp_path / "policy.safetensors")
    loaded = branchlab.load_policy(tmp_path)
    assert loaded.learned and loaded.rules == suggested.rules
