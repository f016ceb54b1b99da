"""`tune` against laws that we know, and once against SCIP."""

import subprocess
import sys

import pytest
from pyscipopt import Model

import branchlab
from branchlab.tuning.sources import gather, hold_out
from tests.tuning.simulation import Simulated, Substituting, Unfinishable

LAW = {
    ("separating/gomory/freq", -1): 0.55,
    ("nodeselection/bfs/stdpriority", 10_000_000): 0.6,
    ("presolving/maxrestarts", 0): 1.8,
    ("heuristics/fracdiving/freq", -1): 1.6,
}


def tune(folder, workers, budget=700, **options):
    return branchlab.tune((), folder, problem="auction", budget=budget, workers=workers, **options)


def test_it_finds_the_options_that_help_within_its_budget(tmp_path, monkeypatch):
    workers = Simulated(monkeypatch, LAW)
    tuning = tune(tmp_path, workers)
    assert workers.true_factor(tuning.policy) == pytest.approx(0.55 * 0.6)
    assert 0.9 * 700 <= workers.now <= 1.1 * 700
    low, high = tuning.verdict.gain.interval
    assert 1 < low < high < 1.5 / (0.55 * 0.6)
    assert "None of the gain is learning" in str(tuning.verdict)

    held_out = {o.case.name for o in workers.orders if o.stage == "verdict"}
    assert held_out.isdisjoint(o.case.name for o in workers.orders if o.stage != "verdict")
    assert workers.true_factor(tuning.parts["without nodes"]) == pytest.approx(0.55)
    assert branchlab.load_policy(tmp_path).rules == tuning.policy.rules
    model = Model()
    model.hideOutput()
    model.readParams(str(tmp_path / "scip.set"))
    assert all(model.getParam(k) == v for k, v in tuning.policy.rules[0].values.items())
    page = (tmp_path / "report.html").read_text()
    assert "took no part in the search" in page and "no Gomory cuts" in page


def test_learning_is_credited_only_with_what_no_setting_gives(tmp_path, monkeypatch):
    """A learned rule does the work of the dives, which its own fixed part would then lack."""
    workers = Substituting(monkeypatch, {}, noise=0.05)
    tuning = tune(tmp_path, workers, budget=1500)
    assert workers.true_factor(tuning.policy) == pytest.approx(0.4)
    assert workers.true_factor(tuning.parts["without priorities"]) == 2
    assert workers.true_factor(tuning.parts["without learning"]) == 1
    assert tuning.verdict.gain.value > 2
    assert tuning.verdict.learning.value == pytest.approx(tuning.verdict.gain.value, rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_where_nothing_helps_it_returns_untouched_scip(tmp_path, monkeypatch, seed):
    tuning = tune(tmp_path, Simulated(monkeypatch, {}), budget=400, seed=seed)
    assert (tuning.verdict.finding, tuning.policy.rules) == ("no gain", ())
    assert "To try" in str(tuning.verdict)
    assert "=" not in (tmp_path / "scip.set").read_text()


def test_a_gain_on_the_searched_instances_alone_is_not_kept(tmp_path, monkeypatch):
    class Overfitting(Simulated):
        def fields(self, order):
            self.effects = dict.fromkeys(LAW, 1.5) if order.stage == "verdict" else LAW
            return super().fields(order)

    assert not tune(tmp_path, Overfitting(monkeypatch, LAW), budget=400).policy.rules


def test_the_check_reaches_every_instance_even_if_they_are_far_harder(tmp_path, monkeypatch):
    class Harder(Simulated):
        def fields(self, order):
            self.seconds = 40 if order.stage == "verdict" else 4
            return super().fields(order)

    workers = Harder(monkeypatch, LAW)
    tuning = tune(tmp_path, workers)
    assert len({run.instance for run in tuning.results.runs}) == 8
    assert tuning.verdict.kept and "cut off before your 60 s" in str(tuning.verdict)
    assert workers.now <= 1.1 * 700


def test_compiling_in_the_first_solves_does_not_shorten_later_limits(tmp_path, monkeypatch):
    class Cold(Simulated):
        def fields(self, order):
            self.now += 25 * (len(self.orders) == 1)
            return super().fields(order)

    tuning = tune(tmp_path, Cold(monkeypatch, LAW, seconds=0.3), budget=45)
    assert min(run.time_limit for run in tuning.results.runs) > 0.3


def test_a_policy_that_proves_a_wrong_optimum_is_not_kept(tmp_path, monkeypatch):
    class Wrong(Simulated):
        def fields(self, order):
            wrong = order.stage == "verdict" and order.policy.rules
            return super().fields(order) | ({"objective": 105, "bound": 105} if wrong else {})

    tuning = tune(tmp_path, Wrong(monkeypatch, LAW), budget=400)
    assert not tuning.policy.rules and "went wrong" in str(tuning.verdict)


def test_instances_that_time_out_still_steer_the_search(tmp_path, monkeypatch):
    workers = Simulated(monkeypatch, LAW, seconds=500, noise=0.05)
    tuning = tune(tmp_path, workers, budget=900, time_limit=3, goal="proof")
    assert tuning.verdict.finding == "smaller gaps" and "too hard" in str(tuning.verdict)
    assert workers.true_factor(tuning.policy) < 0.7


def test_unfinishable_instances_are_tuned_for_the_primal_integral(tmp_path, monkeypatch):
    workers = Unfinishable(monkeypatch, {"heuristics": "help"})
    tuning = tune(tmp_path, workers, budget=1500, time_limit=20, learning=False)
    assert (tuning.verdict.finding, tuning.results.goal) == ("better solutions", "solution")
    assert {"greedy-start", "explore"} <= {rule.tag for rule in tuning.policy.rules}
    assert tuning.verdict.gain.interval[0] > 3 and "--goal proof" in str(tuning.verdict)
    assert 1350 <= workers.now <= 1650
    assert max(o.time_limit for o in workers.orders if o.stage == "search") < 10


def test_where_no_heuristic_helps_it_returns_untouched_scip(tmp_path, monkeypatch):
    workers = Unfinishable(monkeypatch, {})
    tuning = tune(tmp_path, workers, time_limit=10, goal="solution", learning=False)
    assert (tuning.verdict.finding, tuning.policy.rules) == ("no gain", ())


def test_too_easy_too_few_and_too_short_are_told_apart(tmp_path, monkeypatch):
    easy = tune(tmp_path / "easy", Simulated(monkeypatch, LAW, seconds=0.002))
    assert easy.verdict.finding == "too easy" and "too easy" in str(easy)
    short = tune(tmp_path / "short", Simulated(monkeypatch, LAW), budget=0.01)
    assert short.verdict.finding == "too short"
    assert "budget of 0.01 s ended" in (tmp_path / "short" / "report.html").read_text()
    with pytest.raises(branchlab.InputError, match=r"too few instances.* got 3"):
        branchlab.tune(branchlab.split("auction", train=2, valid=1, test=9), tmp_path / "few")


@pytest.mark.parametrize("moment", [10, 200, 350])
def test_an_interrupted_tuning_goes_on_within_the_same_budget(tmp_path, monkeypatch, moment):
    first = Simulated(monkeypatch, LAW, interrupt_at=moment)
    with pytest.raises(KeyboardInterrupt):
        tune(tmp_path, first, budget=400)
    with (tmp_path / "state" / "journal.jsonl").open("a") as journal:
        journal.write('{"elapsed": 1, "tri')
    second = Simulated(monkeypatch, LAW)
    tuning = tune(tmp_path, second, budget=400)
    assert 360 <= first.now + second.now <= 440
    assert tuning.verdict.kept
    assert ("before an interruption" in str(tuning.verdict)) == (moment == 350)


def test_a_finished_tuning_is_reused_or_extended_and_never_mixed_up(tmp_path, monkeypatch):
    done = tune(tmp_path, Simulated(monkeypatch, LAW), budget=300)
    again = Simulated(monkeypatch, LAW)
    assert tune(tmp_path, again, budget=300).verdict == done.verdict and not again.orders
    more = Simulated(monkeypatch, LAW)
    assert tune(tmp_path, more, budget=500).verdict.kept
    assert {"search", "verdict"} <= {order.stage for order in more.orders} and more.now < 240
    with pytest.raises(branchlab.InputError, match="other instances"):
        tune(tmp_path, more, size={"bids": 77})


def test_a_tuning_that_made_no_solve_does_not_block_its_folder(tmp_path, monkeypatch):
    with pytest.raises(branchlab.InputError, match="needs a history"):
        branchlab.tune((), tmp_path, problem="fleet", size={"history": 0}, workers=1)
    assert tune(tmp_path, Simulated(monkeypatch, LAW), budget=300).verdict.kept


def test_a_stored_journal_opens(tmp_path):
    from branchlab.tuning.journal import Journal
    from tests.test_stored_data import STORED

    journal = Journal(STORED.parent / "2" / "tuning" / "journal.jsonl", "stored")
    assert {trial.stage for trial in journal.trials} == {"profile", "search", "race", "verdict"}
    assert journal.steps["choice"]["config"]
    policy = branchlab.load_policy(STORED.parent / "2" / "tuning")
    assert len(policy.rules) == 7 and policy.learned


def test_stored_priorities_and_penalties_still_act():
    from tests.decisions.settings.test_roles import Levels, location
    from tests.test_stored_data import STORED

    policy = branchlab.load_policy(STORED.parent / "2" / "tuning" / "branching.safetensors")
    (model, optimum), levels = location(1), Levels()
    result = branchlab.solve(model, policy, observers=[levels])
    assert result.objective == pytest.approx(optimum()) and result.policy_calls
    assert levels.trees == [{(True, 2), (False, 1)}]


def test_a_folder_tells_its_family_and_all_sizes_are_held_out(tmp_path):
    family = branchlab.get_problem("auction")
    for seed in range(9):
        instance = branchlab.generate("auction", seed, items=5, bids=10 * 3 ** (seed // 3))
        family.write(instance, tmp_path / f"{seed}.lp")
    (tmp_path / "notes.md").write_text("# where these came from")
    (tmp_path / "copy.lp").write_bytes((tmp_path / "0.lp").read_bytes())
    with pytest.warns(UserWarning, match=r"copy\.lp is left out: it is the same as .*0\.lp"):
        searched, held_out = hold_out(gather(tmp_path, None, None, {}, {}), seed=1)
    (tmp_path / "copy.lp").unlink()
    assert len(searched) == 6
    assert sorted(int(case.name[0]) // 3 for case in held_out) == [0, 1, 2]

    (tmp_path / "3.lp").write_text("Minimize\n obj: x +\nSubject To\n c: x >=")
    with pytest.raises(branchlab.InputError, match=r"3\.lp"):
        branchlab.tune(tmp_path, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give files or folders"),
        ({"instances": "nowhere"}, "no such file or folder"),
        ({"problem": "auction", "budget": 0}, "budget"),
        ({"problem": "auction", "goal": "glory"}, "goal"),
        ({"problem": "auction", "clock": "sun"}, "clock"),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.tune(out=tmp_path, **arguments)


def test_the_command_leaves_a_policy_that_solves_exactly(tmp_path, small_auction):
    command = [sys.executable, "-m", "branchlab", "tune", "--problem=auction", f"--out={tmp_path}"]
    options = ["--size=items=30", "--size=bids=150", "--budget=12", "--jobs=1", "--goal=proof"]
    printed = subprocess.run([*command, *options], capture_output=True, text=True, check=True)
    assert "untouched SCIP" in printed.stdout
    assert all((tmp_path / name).exists() for name in ("scip.set", "report.html"))
    tuned, plain = (branchlab.solve(small_auction, p, problem="auction") for p in (tmp_path, None))
    assert tuned.objective == pytest.approx(plain.objective)
