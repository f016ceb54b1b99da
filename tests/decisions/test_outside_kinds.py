"""Kinds of decision from outside the package: registering them, and their late labels."""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

import branchlab
from branchlab import InputError
from branchlab.decisions.registry import KINDS
from branchlab.decisions.settings.rules import FixedSetting
from branchlab.files.tensors import write_tensors
from branchlab.solving import solve_case

OUTSIDE = """
from dataclasses import dataclass
import branchlab

@dataclass(frozen=True)
class Stop(branchlab.Rule):
    nodes: int
    kind, tag, counts_calls = "stopping", "stop", False

    def attach(self, tree, solver):
        tree.model.setParam("limits/nodes", self.nodes)

class Stopping(branchlab.DecisionKind):
    name, rules, baselines = "stopping", (Stop,), {"root-only": Stop(1)}
"""


def policy_file(path, rule):
    write_tensors(path, "policy", 1, {"name": "p", "origin": {}, "rules": [rule]}, {})
    return path


@pytest.fixture
def outside(tmp_path, monkeypatch):
    """A module on the path that nothing has imported, and a registry that forgets."""
    (tmp_path / "outside_kind.py").write_text(OUTSIDE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(KINDS, "_loaded", dict(KINDS._loaded))
    vars(KINDS).pop("_installed", None)
    yield tmp_path
    vars(KINDS).pop("_installed", None)
    sys.modules.pop("outside_kind", None)


def install(folder, line):
    (info := folder / "outside-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: outside\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[branchlab.decisions]\n{line}\n")


def test_the_example_is_collected_trained_saved_stepped_and_evaluated(
    own_decision, workers, tmp_path, capsys
):
    results = own_decision["main"](tmp_path, workers)
    assert all(run.status == "optimal" and run.verified for run in results.runs)
    assert {run.method for run in results.runs if run.policy_calls} == {"lp-dive", "learned"}
    assert {run.method for run in results.runs if run.learned} == {"learned"}
    assert "stepped to optimal" in capsys.readouterr().out
    assert branchlab.load_policy(tmp_path / "dive.safetensors").rules[0].sure == 0.02
    assert "area under ROC curve" in branchlab.report(results, tmp_path).read_text()


def test_late_labels_are_the_optimum_of_the_finished_solve(
    own_decision, auctions, workers, tmp_path
):
    case = auctions.train[4]
    one = branchlab.Split([case], [], [])
    (sample,) = branchlab.collect(one, tmp_path, decision="diving", workers=workers).train
    with case.file() as path:
        model = branchlab.read(path, "auction").load()
    prices = {variable.name: variable.getObj() for variable in model.getVars()}
    model.free()
    worth = sample.scores @ [prices[name] for name in sample.names]
    assert worth == pytest.approx(solve_case(case, None, time_limit=None).objective)
    assert not np.allclose(sample.scores, sample.heuristic)  # the root's LP did not know it


def test_an_installed_package_offers_a_kind_and_its_baselines(outside, small_auction, bare):
    install(outside, "stopping = outside_kind:Stopping")
    path = policy_file(outside / "p", {"kind": "stopping", "rule": "stop", "nodes": 3})
    results = [
        branchlab.solve(small_auction, policy, problem="auction", settings=bare)
        for policy in (path, "root-only")
    ]
    assert [result.nodes for result in results] == [3, 1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("stopping = absent_module:Stopping", "cannot load the kind of decision 'stopping'"),
        ("stopping = outside_kind:Stop", "is not a branchlab.DecisionKind"),
        ("halting = outside_kind:Stopping", "holds the kind of decision 'stopping'"),
    ],
)
def test_a_broken_entry_point_is_named_and_spares_the_other_kinds(outside, line, cause):
    install(outside, line)
    with pytest.raises(InputError, match=cause):
        KINDS[line.split()[0]]
    assert branchlab.as_policy("pseudocost+no-cuts").name == "pseudocost+no-cuts"


@pytest.mark.parametrize("kind", ["stopping", "outside_kind", "outside_kind:Stopping"])
def test_a_file_of_an_unregistered_kind_is_refused_and_imports_nothing(outside, kind):
    path = policy_file(outside / "p", {"kind": kind, "rule": "stop", "nodes": 3})
    with pytest.raises(InputError, match=f"unknown kind of decision '{kind}'.*registered first"):
        branchlab.load_policy(path)
    assert "outside_kind" not in sys.modules


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"rule": "teleport"}, "unknown rule 'teleport'"),
        ({"rule": "baseline", "name": "clever"}, "unknown rule 'clever'"),
        ({"rule": "scip-selector", "selector": "hybrid", "weights": {"a": "b"}}, "weights.a"),
        ({"rule": "fixed-setting"}, "setting"),
    ],
)
def test_a_damaged_rule_is_refused(tmp_path, rule, cause):
    with pytest.raises(InputError, match=f"cannot load this policy.*{cause}"):
        branchlab.load_policy(policy_file(tmp_path / "p", rule))


@dataclass(frozen=True)
class Unlisted(branchlab.Rule):
    kind: str = "cuts"

    def attach(self, tree, solver):
        pass


def test_a_rule_is_saved_by_its_fields_if_its_kind_lists_it(tmp_path):
    rule = FixedSetting(branchlab.SeparatorSetting(only=("clique",), root_rounds=3))
    branchlab.save_policy(branchlab.Policy((rule,)), tmp_path / "p")
    assert branchlab.load_policy(tmp_path / "p").rules == (rule,)
    with pytest.raises(InputError, match="not among the rules of 'cuts'"):
        branchlab.save_policy(branchlab.Policy((Unlisted(),)), tmp_path / "p")


def test_an_unknown_kind_is_an_error_everywhere(auctions, tmp_path):
    import branchlab.ecole as ecole

    for use in (
        lambda: branchlab.Policy((Unlisted("cutz"),)),
        lambda: branchlab.Policy().without("cutz"),
        lambda: branchlab.collect(auctions, tmp_path, decision="cutz"),
        lambda: ecole.environment.Deciding(kind="cutz"),
    ):
        with pytest.raises(
            InputError, match="unknown kind of decision 'cutz'; did you mean 'cuts'"
        ):
            use()


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"name": "mine"}, "needs a `name` and its `rules`"),
        ({"name": "mine", "rules": (Unlisted,)}, "needs a `tag`"),
        ({"name": "mine", "rules": (branchlab.Branch,)}, "not its `kind`"),
        ({"name": "branching", "rules": (branchlab.Branch,)}, "is built in"),
    ],
)
def test_an_unsound_kind_is_not_registered(members, cause):
    with pytest.raises(InputError, match=cause):
        branchlab.register_kind(type("Mine", (branchlab.DecisionKind,), members))


def test_options_of_a_rule_are_checked_before_any_work(branching_data, auctions, tmp_path):
    with pytest.raises(InputError, match="rule: unknown key 'kepp'; did you mean 'keep'"):
        branchlab.collect(auctions, tmp_path, decision="cuts", rule={"kepp": 0.5})
    with pytest.raises(InputError, match="rule: unknown key 'keep'"):
        branchlab.train(branching_data, rule={"keep": 0.5})


def test_a_function_is_learned_if_it_says_so():
    def scorer(decision):
        return decision.heuristic()

    policy = branchlab.as_policy(scorer)
    assert not replace(policy, name="learned").learned
    scorer.learned = True
    assert (branchlab.as_policy("no-cuts") + policy).learned
