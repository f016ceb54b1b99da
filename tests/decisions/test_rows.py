"""The choice of pooled rows as a policy."""

import numpy as np
import pytest

import branchlab
from branchlab.decisions.rows.kind import LoadRows
from branchlab.problems.hotspot import RowModel, row_samples
from branchlab.solving import solve_case
from branchlab.training.diagnosis import ranking_of

DAY = {"flights": 12, "minutes": 12, "grid": 4, "hotspots": 3, "spare": 0, "notice": 6}


@pytest.fixture(scope="module")
def days():
    return branchlab.split("hotspot", train=4, valid=2, size=DAY, settings={"simulate": True})


def loaded(case, policy):
    minutes = solve_case(case, policy, time_limit=None).solution["minutes"]
    return [minute["rows_loaded"] for minute in minutes]


def test_training_sets_the_threshold_that_loads_the_needed_rows(days, workers, tmp_path):
    data = branchlab.collect(days, tmp_path, decision="rows", expert_share=1, workers=workers)
    policy = branchlab.train(data, "lambdamart", rule={"recall": 0.8})
    (rule,), needed = policy.rules, data.valid.arrays().scores == 1
    chances = np.concatenate([*map(ranking_of(rule.scorer), data.valid)])
    assert np.mean(chances[needed] >= rule.threshold) >= 0.8
    assert np.mean(chances[needed] > rule.threshold) <= 0.8
    assert 0 < sum(loaded(days.train[1], policy)) < sum(loaded(days.train[1], None))


def test_a_row_model_and_a_policy_answer_the_same_decision(days, tmp_path):
    with branchlab.Solver() as solver:
        samples = row_samples([branchlab.generate("hotspot", d, **DAY) for d in (1, 3)], solver)
    (model := RowModel.fit(*samples, recall=0.9)).save(tmp_path / "rows.json")
    rule = LoadRows(lambda decision: model.scores(decision.features()), threshold=model.threshold)
    case = days.train[0]
    by_setting = loaded(case.varied(None, {"row_model": str(tmp_path / "rows.json")}), None)
    assert loaded(case, branchlab.Policy((rule,))) == by_setting != loaded(case, None)
