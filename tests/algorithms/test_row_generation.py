"""Row generation on knapsacks whose capacity the master learns only through cover rows."""

import itertools

import numpy as np
import pytest

from branchlab.algorithms.budget import OutOfTime
from branchlab.algorithms.row_generation import RowMaster, in_a_loop, one_tree
from branchlab.core.solver import Solver
from branchlab.scip.rows import Row


class Knapsack:
    def __init__(self, seed, sense="maximize", capacity=20):
        random = np.random.RandomState(seed)
        self.weights, self.profits = random.randint(3, 12, (2, 6))
        self.sense, self.capacity = sense, capacity
        self.sign = 1 if sense == "maximize" else -1

    def master(self, solver):
        model = solver.model()
        x = [model.addVar(vtype="B") for _ in self.weights]
        model.setObjective(self.sign * np.dot(self.profits, x) + 7, self.sense)
        model.addCons(sum(x) >= 1)
        return RowMaster(model, x, lambda point: {"taken": np.flatnonzero(point > 0.5).tolist()})

    def covers(self, point):
        taken = np.flatnonzero(point > 0.5)
        if self.weights[taken].sum() > self.capacity:
            yield Row(taken, upper=len(taken) - 1)

    def repair(self, point):
        return np.round(point) * (np.cumsum(np.round(point) * self.weights) <= self.capacity)

    def optimum(self):
        points = np.array(list(itertools.product((0, 1), repeat=6))[1:])
        return self.sign * (points[points @ self.weights <= self.capacity] @ self.profits).max() + 7


def loop(knapsack, solver, **options):
    return in_a_loop(solver, lambda: knapsack.master(solver), knapsack.covers, **options)


def tree(knapsack, solver, **options):
    return solver.finish(one_tree(knapsack.master(solver), "cover", knapsack.covers, **options))


@pytest.mark.parametrize("method", [loop, tree])
@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize("helped", [False, True])
def test_the_optimum_is_that_of_enumeration(method, sense, helped):
    knapsack = Knapsack(1, sense)
    options = {"start": np.eye(6)[0], "repair": knapsack.repair} if helped else {}
    with Solver() as solver:
        outcome = method(knapsack, solver, **options)
    assert outcome.status == "optimal"
    assert outcome.objective == pytest.approx(knapsack.optimum())
    assert outcome.bound == pytest.approx(knapsack.optimum())
    assert knapsack.weights[outcome.solution["taken"]].sum() <= knapsack.capacity


@pytest.mark.parametrize("method", [loop, tree])
def test_rows_can_make_the_master_infeasible(method):
    with Solver() as solver:
        assert method(Knapsack(0, capacity=2), solver).status == "infeasible"


@pytest.mark.parametrize("up_and_down", [False, True])
def test_masters_that_end_early_still_lead_to_the_optimum(up_and_down):
    knapsack, limits = Knapsack(2), [{"limits/solutions": 1}, {"limits/gap": 0.3}]
    with Solver() as solver:
        outcome = loop(knapsack, solver, limits=limits, up_and_down=up_and_down)
    assert (outcome.status, outcome.objective) == ("optimal", knapsack.optimum())


def test_kept_rows_leave_one_master_to_solve():
    knapsack, rows = Knapsack(3), []
    for first in (True, False):
        with Solver() as solver:
            assert loop(knapsack, solver, rows=rows).objective == knapsack.optimum()
        assert (solver.work.trees > 1) == first


def test_without_time_the_start_is_returned():
    knapsack = Knapsack(4)
    with Solver(time_limit=0) as solver:
        outcome = loop(knapsack, solver, start=np.eye(6)[2])
    assert (outcome.status, outcome.solution) == ("time_limit", {"taken": [2]})
    assert outcome.bound is None or outcome.bound >= knapsack.optimum()


def test_an_oracle_that_runs_out_of_time_proves_nothing():
    def oracle(point):
        raise OutOfTime

    knapsack = Knapsack(4)
    with Solver() as solver:
        outcome = in_a_loop(solver, lambda: knapsack.master(solver), oracle, start=np.eye(6)[2])
    assert (outcome.status, outcome.solution) == ("time_limit", {"taken": [2]})
    assert outcome.bound == knapsack.profits.sum() + 7
