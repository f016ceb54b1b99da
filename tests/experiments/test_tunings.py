"""`[tune.NAME]`, ablations and the clock in configs."""

import html

import pytest

import branchlab
from branchlab.evaluation.report import verdict
from branchlab.experiments import experiment
from branchlab.experiments.config import load_config
from branchlab.experiments.running import run_until
from branchlab.tuning.verdict import Verdict
from tests.processes import BRANCHLAB, finished

CONFIG = """
problem = { name = "auction", size = { items = 15, bids = 50 }, train = 3, valid = 2, test = 2 }
tune.mine = { budget = 3, time_limit = 5, learning = false }
select.best = { candidates = ["mine", "no-cuts"] }
evaluate = { methods = ["default", "highs", "mine", "best"], time_limit = 30 }
"""


def test_a_command_tunes_tells_the_verdict_and_does_not_tune_again(tmp_path, workers):
    (tmp_path / "job.toml").write_text(CONFIG)
    out, options = tmp_path / "out", ("--jobs", 1, "--clock", "cpu")
    done = finished(*BRANCHLAB, "run", tmp_path / "job.toml", "--out", out, *options)
    assert done.returncode == 0, done.stderr
    results, page = branchlab.load_results(out), html.unescape((out / "report.html").read_text())
    assert results.tunings["mine"]
    assert all(said in done.stdout and said in page for said in results.tunings["mine"])
    assert "CPU seconds" in done.stdout and "Clock: CPU time." in page
    assert results.training["best"]["clock"] == "cpu"

    (journal,) = out.glob("tunings/mine-*/state/journal.jsonl")
    before = journal.read_text()
    assert not any(run.instance in before for run in results.runs)
    again = run_until("evaluate", tmp_path / "job.toml", out, {"evaluate.clock": "cpu"}, workers)
    assert again[""].runs == results.runs and journal.read_text() == before


@pytest.fixture
def tunings(monkeypatch):
    """What a search finds depends on times, so this one is told by its seed what to find."""
    calls = []
    found = {
        0: {
            "without learning": "no-cuts",
            "without cuts": "pseudocost",
            "without branching": "no-cuts",
        },
        1: {"without learning": "no-restarts", "without cuts": "default"},
        2: {},
    }

    def tune(instances, folder, *, workers, **terms):
        calls.append((instances, folder, terms))
        parts = {name: branchlab.as_policy(text) for name, text in found[terms["seed"]].items()}
        policy = branchlab.as_policy("pseudocost+no-cuts" if parts else None)
        said = Verdict("faster" if parts else "no gain", [f"Found {len(parts)}."])
        return branchlab.Tuning(policy, said, None, folder, parts)

    monkeypatch.setattr(experiment, "tune", tune)
    return calls


def test_in_a_suite_a_family_that_lacks_a_decision_counts_with_its_whole_policy(
    tunings, tmp_path, workers
):
    for seed in range(3):
        config = CONFIG.replace("budget = 3", f"seed = {seed}")
        (tmp_path / f"f{seed}.toml").write_text(config)
    (tmp_path / "all.toml").write_text('suite = ["f0.toml", "f1.toml", "f2.toml"]')
    changes = {"evaluate.methods": ["default"], "evaluate.ablate": "mine"}
    results = run_until("evaluate", tmp_path / "all.toml", tmp_path, changes, workers)[""]

    def times(family, method):
        return [run.seconds for run in results.runs if (run.family, run.method) == (family, method)]

    parts = ["without learning", "without cuts", "without branching"]
    assert results.ablation == ["mine", *parts] and len(results.runs) == 3 * 5 * 2
    assert (
        times("f0", "without branching") == times("f0", "without learning") != times("f0", "mine")
    )
    assert (
        times("f1", "without branching") == times("f1", "mine") != times("f1", "without learning")
    )
    assert all(times("f2", method) == times("f2", "default") for method in ("mine", *parts))
    assert results.tunings == {f"f{k}/mine": [f"Found {n}."] for k, n in enumerate((3, 2, 0))}
    said = str(verdict(results))
    assert all(f"“{part}” " in said for part in parts) and "stand in" in said
    assert [(len(s.train), len(s.valid), s.test) for s, _, _ in tunings] == [(3, 2, [])] * 3


def test_a_study_has_the_clock_of_the_evaluation_unless_it_has_its_own(tmp_path, workers):
    (tmp_path / "job.toml").write_text("""
        problem = { name = "auction", size = { items = 5, bids = 9 }, test = 1 }
        evaluate.clock = "cpu"
        studies = { same = {}, own = { clock = "wall" } }
    """)
    job = experiment.Experiment(load_config(tmp_path / "job.toml", {}), tmp_path, tmp_path, workers)
    assert [job.evaluate(study).clock for study in ("same", "own")] == ["cpu", "wall"]


def test_only_a_changed_budget_goes_on_in_the_same_folder(tunings, tmp_path, workers):
    (tmp_path / "job.toml").write_text(CONFIG.replace("select.best", "#").replace(', "best"', ""))
    changes = [{}, {"tune.mine.budget": 9}, {"tune.mine.time_limit": 9}, {"problem.train": 4}]
    for change in changes:
        run_until("train", tmp_path / "job.toml", tmp_path, change, workers)
    first, longer, *others = (folder for _, folder, _ in tunings)
    assert first == longer and len({first, *others}) == 3
    assert tunings[1][2].items() >= {"budget": 9, "time_limit": 5, "learning": False}.items()
    assert branchlab.load_policy(tmp_path / "policies" / "mine.safetensors").name == "mine"
