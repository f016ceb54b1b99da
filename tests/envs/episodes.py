"""Small problems with known optima, and a loop that plays an episode."""

import itertools
from typing import ClassVar

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, quicksum

import branchlab
from branchlab.core.problem import Problem
from branchlab.core.solver import Outcome, Tree
from branchlab.decisions.branching.variables import VariableBrancher, VariableBranching
from branchlab.envs.model import Model
from branchlab.scip.rows import Row, add_lazy_rows

UNPERMUTED = {
    f"randomization/{name}": 0 for name in ("permutationseed", "randomseedshift", "lpseed")
}


def bare(model):
    """Nothing but branching, so that tiny problems have trees."""
    model.hideOutput()
    for switch in (model.setPresolve, model.setSeparating, model.setHeuristics):
        switch(SCIP_PARAMSETTING.OFF)
    return model


def set_cover():
    """Hit every triple of a Steiner system on 15 points: the LP needs 5 points, a solution 7."""
    model = pyscipopt.Model()
    x = {point: model.addVar(f"x{point}", "B", obj=1) for point in range(1, 16)}
    for a, b in itertools.combinations(x, 2):
        if b < a ^ b:
            model.addCons(x[a] + x[b] + x[a ^ b] >= 1)
    return bare(model)


def mixed(seed=0, size=12):
    """A maximisation with every kind of variable and row, and coefficients of both signs."""
    random, model = np.random.RandomState(seed), pyscipopt.Model()
    kinds = ["B", "I", "I", "C"] * (size // 4)
    x = [
        model.addVar(f"v{i}", kind, lb=-2 * (i % 4 == 2), ub=1 if kind == "B" else 6)
        for i, kind in enumerate(kinds)
    ]
    free = model.addVar("free", lb=None)
    model.addCons(free - x[0] - 2 * x[1] == 0.5, name="equation")
    for i in range(8):
        weights = random.uniform(-3, 9, size).round(2) * (random.rand(size) < 0.7)
        total = quicksum(w * v for w, v in zip(weights, x, strict=True) if w)
        model.addCons(((total <= 31.5) >= -5) if i % 2 else (-total >= -28.5), name=f"row{i}")
    profits = random.uniform(1, 9, size).round(2)
    model.setObjective(quicksum(p * v for p, v in zip(profits, x, strict=True)) + 3, "maximize")
    return bare(model)


def optimum(model):
    model.optimize()
    return model.getObjVal()


def play(environment, instance, choose=lambda observation, actions: actions[0]):
    """All the transitions of an episode."""
    transitions = [environment.reset(instance)]
    while not transitions[-1][3]:
        transitions.append(environment.step(choose(*transitions[-1][:2])))
    return transitions


_random = np.random.RandomState(3)
WEIGHTS, PROFITS = _random.randint(10, 40, (2, 10)), _random.randint(10, 40, 10)
CAPACITIES = WEIGHTS.sum(axis=1) * [0.5, 0.4]
_POINTS = np.array(list(itertools.product((0, 1), repeat=10)))
KNAPSACK_OPTIMUM = (_POINTS[(_POINTS @ WEIGHTS.T <= CAPACITIES).all(axis=1)] @ PROFITS).max()


def knapsack(model, rows):
    x = [model.addVar(f"x{i}", "B", obj=profit) for i, profit in enumerate(PROFITS)]
    model.setMaximize()
    for row in rows:
        model.addCons(
            quicksum(w * v for w, v in zip(WEIGHTS[row], x, strict=True)) <= CAPACITIES[row]
        )
    return Tree(bare(model), lambda solution: {"x": [round(solution[v]) for v in x]}), x


def lazy_knapsack(model=None):
    """Its second row exists only in a Python constraint handler."""
    tree, x = knapsack(pyscipopt.Model() if model is None else model, [0])
    add_lazy_rows(
        tree.model, "second", x, lambda _: [Row(range(10), WEIGHTS[1], upper=CAPACITIES[1])]
    )
    return tree


class _Renumbered(branchlab.Branching):
    """Candidates of a formulation's own: the variables, under other indices."""

    def __init__(self, inner: VariableBranching):
        self.inner, self.model, self.values = inner, inner.model, inner.values
        self.indices = 3 * inner.indices + 20

    def names(self):
        return [f"own {name}" for name in self.inner.names()]

    def features(self, feature_set=None):
        return self.values[:, None].astype(np.float32)

    def gains(self, positions):
        return self.inner.gains(positions)

    def pseudocosts(self):
        return self.inner.pseudocosts()


class _OwnBrancher(VariableBrancher):
    feature_sets: ClassVar = {"own": ["value"]}

    def steer(self, choose):
        super().steer(lambda decision: int(choose(_Renumbered(decision))))


def _own(instance, settings, solver):
    tree, _ = knapsack(solver.model(), [0, 1])
    return Tree(tree.model, tree.decode, _OwnBrancher(tree.model))


def _loop(instance, settings, solver):
    for rows in ([0], [0, 1]):
        tree, _ = knapsack(solver.model(), rows)
        outcome = solver.optimize(tree)
        solver.free(tree.model)
        solver.progress(None, outcome.bound)
        if outcome.status != "optimal":
            return Outcome(outcome.status, bound=outcome.bound)
    return outcome


class Knapsack(Problem):
    """One instance, in a formulation of each shape."""

    name, summary = "knapsack", "for tests"
    formulations: ClassVar = {
        "compact": lambda instance, settings, solver: knapsack(solver.model(), [0, 1])[0],
        "lazy": lambda instance, settings, solver: lazy_knapsack(solver.model()),
        "own": _own,
        "loop": _loop,
        "treeless": lambda *_: Outcome("optimal", KNAPSACK_OPTIMUM, KNAPSACK_OPTIMUM, {}),
    }
    read = write = check = None

    def generate(self, seed, size):
        return seed


def formulation(name):
    return Model.from_instance(0, Knapsack(), name)


class _Pricer(pyscipopt.Pricer):
    """Adds the columns of a set cover problem that have negative reduced cost."""

    def __init__(self, rows, columns):
        self.rows, self.columns = rows, columns

    def pricerredcost(self):
        rows = [self.model.getTransformedCons(row) for row in self.rows]
        duals = np.array([self.model.getDualsolLinear(row) for row in rows])
        for members in [c for c in self.columns if duals[list(c)].sum() > 1 + 1e-6]:
            variable = self.model.addVar(f"set{members}", "I", obj=1, pricedVar=True)
            for i in members:
                self.model.addConsCoeff(rows[i], variable, 1)
            self.columns.remove(members)
        return {"result": SCIP_RESULT.SUCCESS}


def priced_triangles():
    """Covers three triangles by edges, which only a Python pricer knows: 6, against 9 without."""
    model = bare(pyscipopt.Model())
    rows = [
        model.addCons(model.addVar(f"alone{i}", "I", obj=1) >= 1, modifiable=True) for i in range(9)
    ]
    edges = [
        edge for first in (0, 3, 6) for edge in itertools.combinations(range(first, first + 3), 2)
    ]
    model.includePricer(_Pricer(rows, edges), "edges", "")
    return model
