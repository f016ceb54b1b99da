"""An episode solves a copy, which has to stand for the user's model in every way."""

import copy
import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pyscipopt
import pytest

import branchlab.ecole as ecole
from tests.envs.episodes import (
    KNAPSACK_OPTIMUM,
    PROFITS,
    bare,
    formulation,
    knapsack,
    lazy_knapsack,
    mixed,
    play,
    set_cover,
)
from tests.processes import finished, wait_until

COPIERS = {
    "copy_orig": lambda model: model.copy_orig(),
    "deepcopy": copy.deepcopy,
    "pickle": lambda model: pickle.loads(pickle.dumps(model)),
}


def solved(instance, **parameters):
    environment = ecole.environment.Configuring(scip_params=parameters)
    play(environment, instance, lambda *_: {})
    return environment.model.as_pyscipopt()


@pytest.mark.parametrize("copies", [0, 2])
def test_the_result_is_read_with_ones_own_variables(copies):
    tree, x = knapsack(pyscipopt.Model(), [0, 1])
    row, instance = tree.model.getConss()[0], ecole.scip.Model.from_pyscipopt(tree.model)
    for _ in range(copies):
        instance = instance.copy_orig()
    model = solved(instance)
    values, best = [model.getVal(v) for v in x], model.getBestSol()
    assert values @ PROFITS == pytest.approx(KNAPSACK_OPTIMUM)
    assert values == [best[v] for v in x] == [model.getSolVal(sol=best, expr=v) for v in x]
    profit = pyscipopt.quicksum(p * v for p, v in zip(PROFITS, x, strict=True))
    assert model.getVal(profit) == model.getSols()[0][profit] == pytest.approx(KNAPSACK_OPTIMUM)
    assert model.getVal(pyscipopt.exp(x[0] + 1)) == pytest.approx(np.exp(values[0] + 1))
    assert model.getTransformedVar(x[3]).name == "t_x3"
    assert model.getSlack(row, best) >= 0


def test_a_copy_is_changed_through_ones_own_variables_and_the_original_is_not(tmp_path):
    original = bare(pyscipopt.Model())
    x = original.addMatrixVar(3, vtype="I", ub=5, obj=-1)
    environment = ecole.environment.Configuring()
    environment.reset(original)
    model = environment.model.as_pyscipopt()
    model.chgVarUb(x[0], 1)
    model.addCons(x[1] + x[2] <= 7)
    (tmp_path / "start.sol").write_text(f"{x[0].name} 1\n")
    assert model.readSolFile(str(tmp_path / "start.sol"))[x[0]] == 1
    environment.step({})
    assert model.getVal(x).sum() == 8
    assert (x[0].getUbOriginal(), original.getNConss()) == (5, 0)


@pytest.mark.parametrize("copier", COPIERS)
def test_partial_starts_are_completed_in_a_copy(copier):
    tree, x = knapsack(pyscipopt.Model(), [0, 1])
    for chosen in (2, 7):
        hint = tree.model.createPartialSol()
        hint[x[chosen]] = 1
        hint[x[0]] = hint[x[1]] = hint[x[3]] = 0
        tree.model.addSol(hint)
    twin = COPIERS[copier](ecole.scip.Model.from_pyscipopt(tree.model))
    only_completion = {"heuristics/completesol/freq": 0, "limits/nodes": 0}
    model = solved(twin, **only_completion)
    found = [{v.name for v in model.getVars() if s[v] > 0.5} for s in model.getSols()]
    assert all(any(name in names for names in found) for name in ("x2", "x7"))
    assert not any(names & {"x0", "x1", "x3"} for names in found)


@pytest.mark.parametrize("copier", ["deepcopy", "pickle"])
@pytest.mark.parametrize("make", ["generated", "own", "formulation"])
def test_a_copied_or_pickled_model_gives_the_same_episode(copier, make):
    if make == "own":
        original = mixed()
        original.chgVarBranchPriority(original.getVars()[4], 3)
        original.setObjlimit(10)
        original.addVar("v0", "B", obj=1)  # names may repeat
        model = ecole.scip.Model.from_pyscipopt(original)
    elif make == "generated":
        generator = ecole.instance.CombinatorialAuctionGenerator(30, 150)
        generator.seed(1)
        bare((model := next(generator)).as_pyscipopt())
    else:
        model = formulation("loop")

    def episode(instance):
        environment = ecole.environment.Branching(ecole.observation.CandidateNames())
        environment.seed(0)
        return [step[0] for step in play(environment, instance)], environment.model.primal_bound

    twin = COPIERS[copier](model)
    assert (twin.name, twin.get_params()) == (model.name, model.get_params())
    assert episode(twin) == episode(model)


@pytest.mark.parametrize("copier", ["deepcopy", "pickle"])
def test_what_cannot_be_copied_says_why(copier):
    with pytest.raises(ecole.scip.ScipError, match="would lack its constraint handler"):
        COPIERS[copier](ecole.scip.Model.from_pyscipopt(lazy_knapsack().model))
    environment = ecole.environment.Branching(None)
    environment.reset(set_cover())
    with pytest.raises(ecole.scip.ScipError, match="once its solve has begun"):
        COPIERS[copier](environment)
    environment.close()
    assert COPIERS[copier](environment).rng == environment.rng


@pytest.mark.parametrize("instance", [set_cover, lambda: formulation("loop")])
@pytest.mark.parametrize("level", [None, 0, 4])
def test_asking_for_the_log_shows_it(instance, level, capfd):
    solved(instance, **({} if level is None else {"display/verblevel": level}))
    trees = 1 if instance is set_cover else 2
    assert capfd.readouterr().out.count("SCIP Status") == (trees if level else 0)


def test_a_copy_shows_the_log_that_its_original_was_asked_for(capfd):
    model = ecole.scip.Model.from_pyscipopt(set_cover())
    model.set_messagehdlr_quiet(False)
    solved(model)
    assert "SCIP Status" in capfd.readouterr().out


def endless():
    """A market split problem, which takes hours."""
    random, model = np.random.default_rng(0), pyscipopt.Model()
    x = [model.addVar(vtype="B") for _ in range(60)]
    for row in random.integers(100, size=(7, 60)).tolist():
        model.addCons(pyscipopt.quicksum(map(lambda a, v: a * v, row, x)) == sum(row) // 2)
    return model


def solve_in_a_thread(kind):
    environment, ended = getattr(ecole.environment, kind)(None), []

    def work():
        try:
            play(environment, endless(), lambda *_: ecole.Default)
        except ecole.MarkovError as error:
            ended.append(error)

    threading.Thread(target=work, daemon=True).start()
    wait_until(lambda: environment.model and environment.model.stage == ecole.scip.Stage.Solving)
    return environment, ended


def test_closing_an_environment_stops_the_thread_that_is_solving():
    environment, ended = solve_in_a_thread("Configuring")
    environment.close()
    assert "closed" in str(wait_until(lambda: ended)[0])


def test_a_program_ends_while_daemon_threads_are_in_episodes():
    program = (
        "from tests.envs.test_copies import *\n"
        "running = [solve_in_a_thread(kind) for kind in ('Configuring', 'Branching')]\n"
        "(paused := ecole.environment.Branching(None)).reset(set_cover())"
    )
    result = finished(sys.executable, "-c", program, cwd=Path(__file__).parents[2])
    assert (result.returncode, result.stderr) == (0, "")
