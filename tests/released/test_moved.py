"""A program that imported a public name from the module that defined it goes on working."""

from importlib import import_module

import pytest

import branchlab

DEFINED_IN = {
    "envs.separators": "SeparatorSetting",
    "policies.base": "Policy",
    "policies.branching": "Branch",
    "policies.cuts": "Configure SelectCuts",
    "problems.base": "Problem",
    "problems.cases": "Split split",
    "problems.decisions": "Branching Decision",
    "problems.instances": "generate read",
    "problems.pictures": "draw_solution",
    "problems.solver": "Outcome Solver Tree",
}


@pytest.mark.parametrize(("module", "names"), DEFINED_IN.items())
def test_the_old_module_gives_the_same_objects(module, names):
    old = import_module(f"branchlab.{module}")
    assert all(getattr(old, name) is getattr(branchlab, name) for name in names.split())
