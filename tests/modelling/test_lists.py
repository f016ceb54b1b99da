"""Lists of models go to workers as the same problems, or are refused."""

import pyscipopt
import pytest

import branchlab
from branchlab import InputError
from branchlab.instances.splits import as_cases
from branchlab.solving import solve_case
from tests.modelling import knapsacks


@pytest.fixture(scope="module")
def models():
    return [build(seed)[0] for seed, build in enumerate(knapsacks.LIBRARIES * 2)]


def test_models_are_collected_on_and_evaluated(models, workers, bare, tmp_path):
    results = branchlab.evaluate(models, ["default"], workers=workers)
    assert [run.objective for run in results.runs] == [*map(knapsacks.optimum, range(8))]
    assert len({run.instance for run in results.runs}) == 8
    data = branchlab.collect(models, tmp_path, "no-cuts", workers=workers, expert_share=1)
    assert [shard.part for shard in data.shards] == ["train"] * 6 + ["valid"] * 2
    assert len(data.train)
    parts = branchlab.split(models, valid=1, test=2, settings=bare)
    assert [len(part) for part in (parts.train, parts.valid, parts.test)] == [5, 1, 2]
    assert parts == branchlab.split("milp", files=iter(models), valid=1, test=2, settings=bare)


def test_models_are_tuned_on(models, workers, tmp_path):
    tuning = branchlab.tune(models, tmp_path, budget=4, time_limit=2, workers=workers)
    assert branchlab.solve(models[1], tmp_path).objective == knapsacks.optimum(1)
    assert tuning.verdict.sentences[0][:20] in tuning._repr_html_()


def test_a_case_has_the_models_parameters_and_does_not_depend_on_earlier_solves():
    model, _ = knapsacks.in_pyscipopt(0)
    model.setParam("limits/gap", 0.5)
    [before] = as_cases(model)
    branchlab.solve(model, "pretrained:auction", seed=3, settings={"limits/gap": 0})
    assert as_cases(model) == [before] and before.settings == {"limits/gap": 0.5}


def test_constraints_that_are_not_linear_travel():
    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(f"<{j}>", ub=1, obj=-profit) for j, profit in enumerate([5, 1, 4])]
    switch, y = model.addVar(vtype="B", obj=-2), model.addVar(ub=9, obj=-1)
    model.addConsSOS2(x, [0.001, 0.003, 0.002])
    model.addConsIndicator(y <= 1 / 3, switch)
    model.addCons(y * y <= 4)
    assert solve_case(*as_cases(model), None, time_limit=60).objective == pytest.approx(-34 / 3)


SPOILERS = {
    "constraint handler 'mine'": lambda m: branchlab.add_lazy_rows(m, "mine", m.getVars(), list),
    "separator 'mine'": lambda m: branchlab.add_cuts(m, "mine", m.getVars(), list),
    "pricer 'mine'": lambda m: m.includePricer(pyscipopt.Pricer(), "mine", ""),
    "objective limit": lambda m: m.setObjlimit(10),
    "'loose' is modifiable or": lambda m: m.addCons(m.getVars()[0] <= 0, "loose", check=False),
    "policy is attached": lambda m: branchlab.attach(m, "no-cuts"),
}


@pytest.mark.parametrize("cause", SPOILERS)
def test_a_model_that_would_arrive_as_another_is_refused(cause):
    model, _ = knapsacks.in_pyscipopt(0)
    SPOILERS[cause](model)
    with pytest.raises(InputError, match=f"cannot be sent to a worker.*{cause}"):
        branchlab.evaluate([model], ["default"])


def test_other_mistakes_in_a_list_are_named(models):
    with pytest.raises(InputError, match="is the same instance as"):
        branchlab.split([models[0], knapsacks.in_pyscipopt(0)[0]])
    with pytest.raises(InputError, match="not of 'jobshop'"):
        branchlab.split("jobshop", files=models)
    with pytest.raises(InputError, match="neither a file nor a model"):
        branchlab.evaluate([3.5], ["default"])
