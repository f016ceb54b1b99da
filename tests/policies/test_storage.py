import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

import branchlab
from branchlab.files.tensors import read_tensors, write_tensors
from branchlab.models.dense import Dense
from branchlab.models.estimator import Estimator
from branchlab.models.forest import Forest
from branchlab.models.inputs import Inputs
from branchlab.models.learned import Learned
from branchlab.policies.registry import pretrained_names

LINEAR = Dense.from_layers([(np.ones((1, 1)), np.zeros(1))])
MOST_FRACTIONAL = Learned("variables", ("fractionality",), Inputs(np.ones(1, "f"), False), LINEAR)


def saved(tmp_path, **changes):
    policy = branchlab.Policy((branchlab.Branch(replace(MOST_FRACTIONAL, **changes)),), "learned")
    branchlab.save_policy(policy + branchlab.as_policy("no-cuts"), tmp_path / "p.safetensors")
    return tmp_path / "p.safetensors"


def test_a_policy_finds_its_features_by_name(tmp_path, small_auction, bare):
    def by_hand(decision):
        return decision.features()[:, 1]

    results = [
        branchlab.solve(small_auction, policy, problem="auction", settings=bare)
        for policy in (saved(tmp_path), by_hand)
    ]
    assert results[0].lp_iterations == results[1].lp_iterations
    assert results[0].policy_calls > 5


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"feature_set": "arcs"}, "feature set 'arcs'"), ({"feature_names": ("x",)}, "feature 'x'")],
)
def test_a_policy_that_does_not_fit_is_refused(tmp_path, small_auction, changes, cause):
    with pytest.raises(branchlab.InputError, match=f"does not fit.*{cause}"):
        branchlab.solve(small_auction, saved(tmp_path, **changes), problem="auction")


def test_every_damaged_byte_is_noticed_or_harmless(tmp_path):
    path = saved(tmp_path)
    original, (header, _) = path.read_bytes(), read_tensors(path, "policy", 1)
    for position in range(0, len(original), 3):
        path.write_bytes(original[:position] + b"\x01" + original[position + 1 :])
        try:
            assert read_tensors(path, "policy", 1)[0] == header
            assert original[position] == 1
        except branchlab.InputError as error:
            assert str(path) in str(error)


def test_a_newer_version_asks_for_an_upgrade(tmp_path):
    write_tensors(tmp_path / "new", "policy", 99, {}, {})
    with pytest.raises(branchlab.InputError, match="version 99 is newer"):
        branchlab.load_policy(tmp_path / "new")


@pytest.mark.parametrize(
    "model",
    [
        replace(LINEAR, widths=np.array([1, 500, 1])),
        Forest(*(np.array([value]) for value in (0, 0, 0.5, 0, 0))),
        Estimator(FunctionTransformer(os.getcwd)),
    ],
    ids=["layers beyond the weights", "a tree with a loop", "an estimator that names a function"],
)
def test_a_model_that_is_unsafe_to_run_is_not_loaded(tmp_path, model):
    with pytest.raises(branchlab.InputError, match="cannot load this policy"):
        branchlab.load_policy(saved(tmp_path, model=model))


def test_own_functions_cannot_be_saved(tmp_path):
    with pytest.raises(branchlab.InputError, match="no code"):
        branchlab.save_policy(branchlab.as_policy(lambda d: d.values), tmp_path / "p")


def test_the_shipped_policies_solve_exactly_and_without_torch():
    script = """
import sys, branchlab
from branchlab.policies.registry import pretrained_names
instance = branchlab.generate("auction", 1, items=30, bids=150)
for name in [None, *set(pretrained_names()) - {"pretrained:tdtsp"}]:
    print(round(branchlab.solve(instance, name, problem="auction").objective, 4))
assert "torch" not in sys.modules
"""
    families = ("auction", "facility", "indset", "setcover", "tdtsp")
    assert pretrained_names() == [f"pretrained:{family}" for family in families]
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert len(done.stdout.split()) == 5
    assert len(set(done.stdout.split())) == 1
