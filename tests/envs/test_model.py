import pyscipopt
import pytest

import branchlab
import branchlab.ecole as ecole
from branchlab.ecole.scip import Model, ScipError, Stage, callback
from tests.envs.episodes import (
    KNAPSACK_OPTIMUM,
    formulation,
    lazy_knapsack,
    mixed,
    optimum,
    play,
    set_cover,
)


def test_a_copy_solves_exactly_as_its_source():
    source = mixed(size=24)
    source.resetParams()
    source.chgVarBranchPriority(source.getVars()[3], 5)
    source.setObjlimit(-7)
    copy = Model.from_pyscipopt(source).copy_orig().as_pyscipopt()
    assert (copy.getParams(), copy.getObjlimit()) == (source.getParams(), -7)
    assert optimum(copy) == optimum(source)
    assert copy.getNLPIterations() == source.getNLPIterations()


def test_a_copy_keeps_the_solutions_given_in_advance():
    source = set_cover()
    everything = source.createSol()
    for variable in source.getVars():
        everything[variable] = 1
    source.addSol(everything)
    copy = Model.from_pyscipopt(source).copy_orig()
    copy.transform_prob()
    assert (copy.stage, copy.primal_bound) == (Stage.Transformed, 15)


def test_a_model_goes_through_its_stages():
    model = Model.from_pyscipopt(mixed()).copy_orig()
    model.name = "renamed"
    assert (model.name, model.stage, model.is_solved) == ("renamed", Stage.Problem, False)
    assert (model.primal_bound, model.dual_bound) == (-1e20, 1e20)
    model.presolve()
    assert model.stage == Stage.Presolved
    with pytest.raises(ecole.MarkovError, match="fresh"):
        ecole.dynamics.BranchingDynamics().reset_dynamics(model)
    model.set_param("limits/nodes", 1)
    model.solve()
    assert (model.stage, model.is_solved) == (Stage.Solving, False)
    model.set_param("limits/nodes", -1)
    model.solve()
    assert (model.stage, model.is_solved) == (Stage.Solved, True)
    assert model.primal_bound == model.dual_bound == pytest.approx(optimum(mixed()))
    assert model.copy_orig().stage == Stage.Problem


@pytest.mark.parametrize("make", [Model.prob_basic, lambda: formulation("loop")])
def test_parameters_are_set_copied_and_checked(make):
    values = {"branching/preferbinary": True, "limits/nodes": 7, "branching/scorefunc": "s"}
    model = make()
    model.set_params(values)
    model.disable_cuts()
    for name, value in (("limits/node", 1), ("limits/nodes", 1.5), ("limits/time", -1)):
        with pytest.raises(ScipError, match=name):
            model.set_param(name, value)
    with pytest.raises(ScipError, match="did you mean 'limits/nodes'"):
        model.get_param("limits/node")
    copied = model.copy_orig().get_params()
    assert copied.items() >= {**values, "separating/gomory/freq": -1}.items()


@pytest.mark.parametrize("name", ["p.lp", "p.mps", "p.cip", "p.mps.gz"])
def test_a_written_problem_reads_back(tmp_path, name):
    Model.from_pyscipopt(mixed()).write_problem(tmp_path / name)
    environment = ecole.environment.Configuring()
    play(environment, str(tmp_path / name), lambda *_: ecole.Default)
    assert environment.model.primal_bound == pytest.approx(optimum(mixed()))


def test_files_that_would_mislead_are_refused(tmp_path):
    for name, cause in (("lazy", "constraint handler 'second'"), ("loop", "loop around")):
        with pytest.raises(ScipError, match=cause):
            formulation(name).write_problem(tmp_path / "p.lp")
    with pytest.raises(ScipError, match="ends in one of"):
        formulation("compact").write_problem(tmp_path / "p.txt")
    with pytest.raises(ScipError, match=r"missing\.lp"):
        Model.from_file(tmp_path / "missing.lp")
    with pytest.raises(branchlab.InputError, match="from a dict"):
        ecole.environment.Branching().reset({})
    assert not list(tmp_path.iterdir())


def test_a_copy_never_drops_plugins():
    with pytest.raises(ScipError, match="constraint handler 'second'"):
        Model.from_pyscipopt(lazy_knapsack().model).copy_orig()


@pytest.mark.parametrize("name", ["compact", "lazy"])
def test_changes_to_a_formulation_reach_the_episode(name):
    model, environment = formulation(name), ecole.environment.Branching(None)
    model.as_pyscipopt().addObjoffset(1000)
    play(environment, model)
    assert environment.model.primal_bound == pytest.approx(KNAPSACK_OPTIMUM + 1000)


def test_a_shared_model_outlives_its_wrapper():
    scip = Model.from_instance(branchlab.generate("indset", nodes=10)).as_pyscipopt()
    assert isinstance(scip, pyscipopt.Model)
    assert scip.getNVars() == 10


def test_a_solve_can_be_driven_callback_by_callback():
    model, kinds = Model.from_pyscipopt(mixed()), set()
    scip = model.as_pyscipopt()
    call = model.solve_iter(callback.BranchruleConstructor(), callback.HeuristicConstructor())
    while call is not None:
        kinds.add(type(call))
        result = callback.Result.DidNotRun
        if isinstance(call, callback.BranchruleCall) and call.where == call.Where.LP:
            scip.branchVar(scip.getLPBranchCands()[0][0])
            result = callback.Result.Branched
        call = model.solve_iter_continue(result)
    assert kinds == {callback.BranchruleCall, callback.HeuristicCall}
    assert model.primal_bound == pytest.approx(optimum(mixed()))
    with pytest.raises(ecole.MarkovError):
        model.solve_iter_continue(callback.Result.DidNotRun)
