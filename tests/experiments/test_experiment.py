import csv

import pytest

import branchlab
from branchlab.experiments.config import Config, load_config, presets
from branchlab.experiments.experiment import Experiment

EVERY_DECISION = """
[problem]
name = "auction"
size = { items = 25, bids = 120 }
settings = { "presolving/maxrounds" = 0, "separating/maxstallroundsroot" = 1 }
train = 2
valid = 1
test = 2

[collect]
branching = { policy = "no-cuts", samples = 5, expert_share = 1 }
cuts = { decision = "cuts", samples = 2, expert_share = 1 }

[collect.separators]
decision = "separators"
policy = "learned-branching"
menu = [{ root_rounds = 2, tree_rounds = 0 }, { only = ["gomory"], root_rounds = 1 }]

[train]
learned-branching = { data = "branching", model = "sparse-linear", dagger = 1 }
learned-cuts = { data = "cuts", model = "sparse-linear", keep = 0.5 }
learned-weights = { data = "cuts", model = "scip-weights" }
learned-separators = { data = "separators", model = "sparse-linear" }

[select.learned]
candidates = ["learned-branching+learned-cuts+learned-separators"]

[evaluate]
methods = ["pseudocost", "learned"]

[studies.weights]
methods = ["learned-weights"]
size = { bids = 100 }
test = 1
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "job.toml").write_text(EVERY_DECISION)
    return tmp_path / "job.toml"


def test_all_decisions_end_in_one_policy_file_and_a_rerun_reuses_the_work(
    config, workers, tmp_path
):
    out = tmp_path / "out"
    results = branchlab.run(config, out, workers=workers)
    policy = branchlab.load_policy(out / "policies" / "learned.safetensors")
    assert [rule.kind for rule in policy.rules] == ["branching", "cuts", "separators"]
    assert results.training["learned-branching"]["diagnosis"]["train_samples"] > 10
    with (out / "results.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["method"] for row in rows] == ["pseudocost", "learned"] * 2
    assert all(row["status"] == "optimal" for row in rows)
    assert all(int(row["policy_calls"]) > 1 for row in rows[1::2])
    assert len(branchlab.load_results(out / "studies" / "weights").runs) == 1

    (tmp_path / "all.toml").write_text('suite = ["job.toml"]')
    out.rename(tmp_path / "job")
    more = branchlab.run(tmp_path / "all.toml", tmp_path, {"problem.test": 3}, workers=workers)
    assert [run.seconds for run in more.runs[:4]] == [run.seconds for run in results.runs]
    assert (len(more.runs), more.families) == (6, ["job"])


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"collect.cuts.sample": 3}, "collect.cuts: unknown key 'sample'; did you mean 'samples'"),
        ({"problem.size.bid": 3}, "did you mean 'bids'"),
        ({"evaluate.time_limit": -1}, "evaluate.time_limit"),
        ({"evaluate.methods": ["learned-cut"]}, "did you mean 'learned-cuts'"),
        ({"evaluate.baseline": "default"}, "unknown baseline"),
        ({"train.mine.data": "cuts"}, "begins with 'learned'"),
        ({"train.learned-cuts.data": "cut"}, "did you mean 'cuts'"),
        ({"train.learned-cuts.data": ["cuts", "cut"]}, "did you mean 'cuts'"),
        ({"collect.cuts.size.bid": 3}, "did you mean 'bids'"),
        ({"collect.branching.policy": "learned"}, "depends on itself"),
        ({"problem.name.x": 1}, "not a table"),
    ],
)
def test_bad_configs_are_refused_before_any_work(config, workers, tmp_path, overrides, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.run(config, tmp_path / "out", overrides, workers=workers)
    assert not (tmp_path / "out" / "data").exists()


def test_one_policy_learns_from_datasets_of_other_sizes_and_settings(workers, tmp_path):
    (tmp_path / "job.toml").write_text("""
        problem = { name = "tdtsp", size = { n = 5, horizon = 500 }, train = 2, valid = 1 }
        train.learned = { data = ["a", "b"], model = "sparse-linear", dagger = 1 }
        [collect.a]
        size.n = 10
        settings = { paths = "any", labels = 0, candidates = 3 }
        samples = 2
        expert_share = 1
        [collect.b]
        size.n = 12
        settings = { paths = "any", labels = 0, candidates = 4 }
        samples = 3
        expert_share = 1
    """)
    results = branchlab.run(tmp_path / "job.toml", tmp_path, workers=workers)
    names = "a", "b", "learned-dagger1-a", "learned-dagger1-b"
    datasets = [branchlab.load_dataset(tmp_path / "data" / name) for name in names]
    assert [{len(s.scores) for s in data.train} for data in datasets] == [{3}, {4}] * 2
    samples = results.training["learned"]["diagnosis"]["train_samples"]
    assert samples == sum(len(data.train) for data in datasets)


def test_a_config_extends_another(config, tmp_path):
    (tmp_path / "more.toml").write_text('extends = "job.toml"\nproblem.size.bids = 9')
    assert load_config(tmp_path / "more.toml", {}).problem.size == {"items": 25, "bids": 9}


@pytest.mark.parametrize("name", presets())
def test_every_preset_is_valid(name, tmp_path):
    config = load_config(presets()[name], {})
    assert config.description
    if isinstance(config, Config):
        assert Experiment(config, tmp_path, tmp_path, None).instances.test
    else:
        assert set(config.suite) <= set(presets())
