"""Models of Pyomo, PuLP and CVXPY, against optima that are known without SCIP."""

import math

import cvxpy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from pyomo import gdp

import branchlab
from branchlab import InputError, InvalidSolution
from branchlab.modelling.translation import Translation
from tests.modelling import knapsacks


@pytest.mark.parametrize("build", knapsacks.LIBRARIES)
def test_the_solution_is_put_into_the_models_own_variables(build, bare):
    model, read = build(1)
    result = branchlab.solve(model, lambda decision: decision.values, settings=bare)
    assert (result.status, result.objective) == ("optimal", knapsacks.optimum(1))
    assert result.verified and result.policy_calls and result.bound == result.objective
    profits, weights, room = knapsacks.data(1)
    assert set(read()) == {0, 1} and (np.dot(weights, read()) <= room).all()
    assert np.dot(profits, read()) + knapsacks.CONSTANT == result.objective


@pytest.mark.parametrize("build", knapsacks.LIBRARIES[1:])
def test_the_library_catches_a_wrong_translation(build, monkeypatch):
    monkeypatch.setattr(Translation, "add_row", lambda *row: None)
    with pytest.raises(InvalidSolution, match="violates the constraint"):
        branchlab.solve(build(1)[0])


@pytest.mark.parametrize("build", knapsacks.LIBRARIES[1:])
def test_a_limit_without_a_solution_is_no_error(build):
    result = branchlab.solve(build(1)[0], time_limit=0)
    assert (result.status, result.solution, result.verified) == ("time_limit", None, False)


def test_pyomo_blocks_ranges_fixed_variables_and_changed_parameters():
    m = pyo.ConcreteModel()
    m.most = pyo.Param(initialize=7.5, mutable=True)
    m.part = pyo.Block()
    m.part.x = pyo.Var(domain=pyo.Integers)
    m.y, m.fixed, m.unused = pyo.Var(bounds=(-2, None)), pyo.Var(), pyo.Var(initialize=9)
    m.fixed.fix(2)
    m.part.range = pyo.Constraint(expr=(-4, m.fixed * m.part.x + m.y + 1, m.most))
    m.off = pyo.Constraint(expr=m.part.x <= 0)
    m.off.deactivate()
    m.cost = pyo.Objective(expr=m.y - m.part.x + m.fixed)
    assert branchlab.solve(m).solution == {"values": {"part.x": 4, "y": -2}}
    m.most = -4
    assert branchlab.solve(m).objective == pyo.value(m.cost) == 3
    assert (m.part.x.value, m.y.value, m.fixed.value, m.unused.value) == (-2, -1, 2, 9)
    m.constant = pyo.Constraint(expr=m.fixed >= 3)
    assert branchlab.solve(m).status == "infeasible"


def test_pyomo_nonlinear_terms():
    def cost(x, y, f):
        return (x - 2.4) ** 2 + x * y / 4 + f.exp(-y) + 3 / y + abs(x - y) - f.log(x) + 2**y / 9

    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.Integers, bounds=(1, 5)) for _ in range(2))
    m.cost = pyo.Objective(expr=cost(m.x, m.y, pyo))
    m.root = pyo.Constraint(expr=pyo.sqrt(m.x) * m.y >= 3)
    grid = [(x, y) for x in range(1, 6) for y in range(1, 6) if math.sqrt(x) * y >= 3]
    best = min(cost(x, y, math) for x, y in grid)
    assert branchlab.solve(m).objective == pytest.approx(best)


def test_special_ordered_sets_follow_their_weights():
    profits, weights = [5, 1, 4], [1, 2, 3]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.profit = pyo.Objective(expr=sum(p * m.x[j] for j, p in enumerate(profits)), sense=-1)
    m.near = pyo.SOSConstraint(var=m.x, sos=2, weights=dict(enumerate(weights)))
    assert branchlab.solve(m).objective == 6
    problem = pulp.LpProblem(sense=pulp.LpMaximize)
    x = [problem.add_variable(f"x{j}", 0, 1) for j in range(3)]
    problem += pulp.lpDot(profits, x)
    problem.sos2["near"] = dict(zip(x, [1, 3, 2], strict=True))
    assert branchlab.solve(problem).objective == 9


def test_pyomo_refuses_what_it_would_have_to_skip():
    def model(**parts):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(0, 1))
        m.first = pyo.Objective(expr=m.x)
        for name, part in parts.items():
            m.add_component(name, part(m))
        return m

    either = model(either=lambda m: gdp.Disjunction(expr=[[m.x >= 0.5], [m.x == 0.25]]))
    for cause, refused in {
        "gdp.bigm": either,
        "both active objectives": model(second=lambda m: pyo.Objective(expr=-m.x)),
        "c: SCIP cannot take": model(c=lambda m: pyo.Constraint(expr=pyo.atan(m.x) >= 0.1)),
        "c: .*nan": model(c=lambda m: pyo.Constraint(expr=math.nan * m.x >= 1)),
        "y: its domain": model(
            y=lambda m: pyo.Var(within=pyo.Set(initialize=[1, 2, 7])),
            c=lambda m: pyo.Constraint(expr=m.y >= 3),
        ),
        "create_instance": pyo.AbstractModel(),
    }.items():
        with pytest.raises(InputError, match=cause):
            branchlab.solve(refused)
    pyo.TransformationFactory("gdp.bigm").apply_to(either)
    assert branchlab.solve(either).objective == 0.25


def test_pulp_gets_its_status_and_loses_an_old_solution():
    problem = pulp.LpProblem()
    x = problem.add_variable("x", None, 3.5, "Integer")
    problem += x <= 2.5
    assert branchlab.solve(problem).objective == 0 and problem.objective is None
    problem += x
    assert branchlab.solve(problem).status == "unbounded"
    assert (pulp.LpStatus[problem.status], x.value()) == ("Unbounded", None)
    x.lowBound = -1.5
    branchlab.solve(problem)
    assert (pulp.LpStatus[problem.status], x.value()) == ("Optimal", -1)
    x.lowBound = 3.2
    assert branchlab.solve(problem).status == "infeasible"
    assert (pulp.LpStatus[problem.status], x.value()) == ("Infeasible", None)


@pytest.mark.parametrize("loss", [cvxpy.norm1, cvxpy.norm2, cvxpy.sum_squares])
def test_cvxpy_cones_matrices_and_parameters(loss):
    x, target = cvxpy.Variable((2, 2), "x", integer=True), cvxpy.Parameter((2, 2))
    distance = loss(cvxpy.vec(x - target, "C"))
    problem = cvxpy.Problem(cvxpy.Maximize(3 - distance), [x[0, 1] <= 1])
    for wanted, nearest in [
        ([[0.2, 2.6], [-3.7, 5.1]], [[0, 1], [-4, 5]]),
        ([[1, 0], [2, 3]], [[1, 0], [2, 3]]),
    ]:
        target.value = np.array(wanted)
        result = branchlab.solve(problem)
        assert x.value.tolist() == nearest == result.solution["values"]["x"]
        assert result.objective == pytest.approx(3 - distance.value)
        assert (problem.status, problem.value) == ("optimal", pytest.approx(result.objective))


def test_cvxpy_bounds_statuses_and_refusals():
    x = cvxpy.Variable(2, bounds=[-1.5, 4])
    assert branchlab.solve(cvxpy.Problem(cvxpy.Minimize(x[0] - x[1]))).objective == -5.5
    impossible = cvxpy.Problem(cvxpy.Minimize(0), [cvxpy.sum(x) == 9])
    assert branchlab.solve(impossible).status == impossible.status == "infeasible"
    assert x.value is None
    for goal in (cvxpy.Maximize(cvxpy.norm1(x)), cvxpy.Minimize(cvxpy.exp(x[0]))):
        with pytest.raises(InputError, match="CVXPY cannot state"):
            branchlab.solve(cvxpy.Problem(goal))
