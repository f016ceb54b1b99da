"""What an evaluation tells of reused runs and idle policies, and what it refuses."""

import pyscipopt
import pytest

import branchlab
from branchlab.evaluation.batches import batches
from branchlab.evaluation.report import report, verdict


def test_reused_runs_beside_new_ones_are_told_of(auctions, workers, tmp_path):
    def evaluate(*methods):
        return branchlab.evaluate(auctions.test, methods, out=tmp_path, workers=workers)

    evaluate("default", "pseudocost")
    assert "reused" not in str(verdict(evaluate("pseudocost", "default")))
    mixed = evaluate("default", "pseudocost", "most-fractional")
    told = "4 of the 6 runs were made earlier than the others and reused"
    assert told in str(verdict(mixed))
    page = report(tmp_path).read_text()
    assert told in page and "When the runs were made" in page


def run(method, family="f", seconds=1, **fields):
    labels = {"instance": "a", "method": method, "seed": 0, "family": family}
    return branchlab.Run(**labels, status="optimal", seconds=seconds, time_limit=9, **fields)


@pytest.mark.parametrize(
    ("earlier", "clock", "said", "warned"),
    [
        ({"jobs": 2, "waiting": 0.03}, "wall", "much the same (solves at once: 2; ", False),
        ({"jobs": 2, "waiting": 0.4}, "wall", "1% to 40%). That distorts wall times", True),
        ({"jobs": 2, "waiting": 0.4}, "cpu", "1% to 40%). CPU time leaves the waiting out", True),
        ({"jobs": 8, "waiting": 0.01}, "wall", "another load (solves at once: 2 to 8; ", True),
        ({"batch": ""}, "wall", "a load that may have differed", True),
    ],
)
def test_the_note_says_how_the_loads_compare(earlier, clock, said, warned):
    runs = [
        run("old", clock=clock, **{"batch": "2030-01-01", **earlier}),
        run("new", clock=clock, batch="2030-01-02", jobs=2, waiting=0.01),
    ]
    results = branchlab.Results(runs=runs, baseline="old")
    assert said in str(verdict(results)) and (said in str(results)) == warned


def test_families_may_each_have_their_own_batch():
    runs = [run(m, family, batch=family, jobs=1, waiting=0) for family in "fg" for m in "ab"]
    assert "reused" not in str(verdict(branchlab.Results(runs=runs, baseline="a")))


def test_a_batch_weighs_its_runs_by_their_wall_time():
    runs = [run("a", seconds=2, waiting=w, clock="cpu") for w in (0.0, 0.75)]
    assert batches(runs)[0].waiting == pytest.approx(6 / 10)


def test_a_rule_that_is_never_called_is_told_of_although_another_is(auctions, workers):
    def broken(decision):
        raise AssertionError

    root_only = branchlab.Method([broken, "no-cuts"], settings={"presolving/maxrounds": -1})
    easy = branchlab.split("auction", train=0, valid=0, test=2, size={"items": 3, "bids": 4}).test
    results = branchlab.evaluate(easy, {"default": "no-cuts", "mine": root_only}, workers=workers)
    assert [run.unused for run in results.runs] == [[], ["branching"]] * 2
    told = "mine was never called on auction: there was no branching decision"
    assert told in str(results) and told in str(verdict(results))
    assert len(repr(results)) < 100

    called = branchlab.evaluate(auctions.test, [lambda d: d.values % 1], workers=workers)
    assert "never called" not in str(called)


def test_what_is_no_instance_is_refused(auctions):
    causes = ("it has no variables", "no milp files", "neither a file nor", "one part of the Split")
    for given, cause in zip(([pyscipopt.Model()], "a.lp", [None], auctions), causes, strict=True):
        with pytest.raises(branchlab.InputError, match=cause):
            branchlab.evaluate(given, ["default"])
        with pytest.raises(branchlab.InputError, match=cause):
            branchlab.select(["default", "no-cuts"], given)
