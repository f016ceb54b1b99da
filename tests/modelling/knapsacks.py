"""One small problem in each library, and its optimum by enumeration."""

import numpy as np
import pyscipopt

ITEMS, CONSTANT = 14, 7.5


def data(seed):
    random = np.random.default_rng(seed)
    weights = random.integers(10, 99, (3, ITEMS))
    profits = weights.sum(axis=0) // 3 + random.integers(1, 9, ITEMS)
    return profits.tolist(), weights.tolist(), (weights.sum(axis=1) // 2).tolist()


def optimum(seed, without=None):
    profits, weights, room = map(np.array, data(seed))
    points = np.arange(2**ITEMS)[:, None] >> np.arange(ITEMS) & 1
    fits = (points @ weights.T <= room).all(axis=1)
    if without is not None:
        fits &= points[:, without] == 0
    return (points[fits] @ profits).max() + CONSTANT


def _dot(weights, x):
    return sum(w * x[j] for j, w in enumerate(weights))


def in_pyscipopt(seed):
    """The model, and a function that reads the items' values from its own variables."""
    profits, weights, room = data(seed)
    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar("take [it]", "B") for _ in profits]  # names may repeat
    for row, side in zip(weights, room, strict=True):
        model.addCons(_dot(row, x) <= side)
    model.setObjective(_dot(profits, x) + CONSTANT, "maximize")
    return model, lambda: [round(model.getVal(v)) for v in x]


def in_pyomo(seed):
    import pyomo.environ as pyo

    profits, weights, room = data(seed)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(ITEMS), domain=pyo.Binary)
    model.room = pyo.Constraint(range(3), rule=lambda m, i: _dot(weights[i], m.x) <= room[i])
    model.profit = pyo.Objective(expr=_dot(profits, model.x) + CONSTANT, sense=pyo.maximize)
    return model, lambda: [v.value for v in model.x.values()]


def in_pulp(seed):
    import pulp

    profits, weights, room = data(seed)
    model = pulp.LpProblem("knapsack", pulp.LpMaximize)
    x = [model.add_variable(f"x{j}", cat="Binary") for j in range(ITEMS)]
    model += _dot(profits, x) + CONSTANT
    for row, side in zip(weights, room, strict=True):
        model += _dot(row, x) <= side
    return model, lambda: [v.value() for v in x]


def in_cvxpy(seed):
    import cvxpy

    profits, weights, room = map(np.array, data(seed))
    x = cvxpy.Variable(ITEMS, boolean=True)
    model = cvxpy.Problem(cvxpy.Maximize(profits @ x + CONSTANT), [weights @ x <= room])
    return model, lambda: x.value.tolist()


LIBRARIES = [in_pyscipopt, in_pyomo, in_pulp, in_cvxpy]
