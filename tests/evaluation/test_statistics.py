import numpy as np
import pytest

import branchlab
from branchlab.evaluation.results import check_agreement
from branchlab.evaluation.runs import Run
from branchlab.evaluation.statistics import speedup, summarise


def run(instance="a", method="default", seconds=1.0, status="optimal", **fields):
    defaults = {"seed": 0, "family": "f", "time_limit": 15, "objective": 5, "bound": 5}
    return Run(
        instance=instance, method=method, seconds=seconds, status=status, **defaults | fields
    )


def test_a_summary_by_hand():
    runs = [
        run("a", "default", 3, nodes=99, fair_nodes=199),
        run("a", "learned", 1, nodes=9, policy_seconds=0.5),
        run("b", "default", 14.9, "time_limit", bound=4, nodes=10**6),
        run("b", "learned", 7, nodes=10**3, policy_seconds=1.5),
    ]
    default, learned = summarise(runs, "default")
    assert (default.solved, default.wins, learned.solved, learned.wins) == (1, 0, 2, 2)
    assert (default.seconds, learned.seconds) == pytest.approx((7, 3))
    assert (default.nodes, default.fair_nodes, learned.nodes) == pytest.approx((99, 199, 9))
    assert (default.gap, learned.overhead) == pytest.approx((0.1, 0.25))
    assert learned.speedup.value == pytest.approx(7 / 3)


def test_the_interval_is_paired_and_covers_the_truth():
    random, covered = np.random.default_rng(0), 0
    for _ in range(40):
        runs = []
        for instance, hardness in enumerate(random.lognormal(10, 2, 30)):
            noise = random.lognormal(0, 0.2, 2)
            runs.append(run(str(instance), "default", 2 * hardness * noise[0]))
            runs.append(run(str(instance), "learned", hardness * noise[1]))
        low, high = speedup(runs, "learned", "default").interval
        assert high / low < 1.4
        covered += low < 2 < high
    assert covered >= 35


def test_more_seeds_of_one_instance_give_no_interval():
    runs = [run(method=method, seed=seed) for method in ("default", "other") for seed in range(9)]
    assert speedup(runs, "other", "default").interval is None


def test_families_are_averaged_geometrically():
    runs = [run(seconds=8), run(method="m", seconds=1)]
    runs += [run(seconds=2, family="g"), run(method="m", seconds=1, family="g")]
    assert speedup(runs, "m", "default").value == pytest.approx(4)


@pytest.mark.parametrize(
    "other",
    [
        {"objective": 6, "bound": 6},
        {"status": "infeasible", "objective": None, "bound": None},
        {"status": "time_limit", "objective": 4.5, "bound": 4},
        {"status": "time_limit", "objective": 7, "bound": 6},
    ],
)
def test_contradictions_are_loud(other):
    with pytest.raises(branchlab.Disagreement, match="disagree on a"):
        check_agreement([run(), run(method="other", **other)])


def test_an_exception_in_a_worker_reaches_the_caller(auctions, workers):
    def policy(decision):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        branchlab.evaluate(auctions.test, [policy], workers=workers)


def test_a_run_that_two_methods_share_is_a_win_for_both():
    runs = [run(method="default", seconds=2), run(method="first"), run(method="second")]
    assert [row.wins for row in summarise(runs, "default")] == [0, 1, 1]
