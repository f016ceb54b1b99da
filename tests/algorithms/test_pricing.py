"""The base of path pricers, on network design with delay limits, against all paths listed."""

import numpy as np
import pytest
from pyscipopt import Expr, quicksum

from branchlab import BranchlabError, Solver, Tree
from branchlab.algorithms.layered import Groups
from branchlab.algorithms.paths import cheapest_path
from branchlab.algorithms.pricing import PathPricer
from tests.algorithms.test_paths import SIZE, random_arcs, simple_paths

DEMANDS = [(0, 1), (2, 3), (4, 5), (1, 4)]
DELAY, CAPACITY, OPENING = 3.5, 1.5, 2.25


class Routes(PathPricer):
    """Each demand is met in full, over arcs that are opened at a price."""

    def __init__(self, model, arcs):
        super().__init__(model)
        self.tails, self.heads, self.costs, self.delays = arcs
        opened = [model.addVar(vtype="B", obj=OPENING) for _ in self.tails]
        self.capacity = [self.add_row(-CAPACITY * y <= 0) for y in opened]
        self.met = [self.add_row(Expr() == 1) for _ in DEMANDS]

    def improving(self, duals):
        prices = duals.cost_weight * self.costs - duals.values[self.capacity].clip(max=0)
        network = Groups(self.tails, SIZE), self.heads, prices, self.delays, DELAY
        for demand, ends in enumerate(DEMANDS):
            path = cheapest_path(*network, *ends)
            if path and prices[path].sum() < duals.values[self.met[demand]] - 1e-7:
                yield demand, tuple(path)

    def cost(self, path):
        return self.costs[list(path[1])].sum()

    def enter(self, path, variable):
        demand, arcs = path
        for row in (self.met[demand], *(self.capacity[arc] for arc in arcs)):
            self.model.addConsCoeff(self.rows[row], variable, 1.0)


def priced(model, arcs):
    Routes(model, arcs)


def listed(model, arcs):
    tails, heads, costs, delays = arcs
    through = [[] for _ in tails]
    for ends in DEMANDS:
        paths = [p for p in simple_paths(tails, heads, *ends) if delays[p].sum() <= DELAY]
        flows = [model.addVar(obj=costs[path].sum()) for path in paths]
        model.addCons(quicksum(flows) == 1)
        for path, flow in zip(paths, flows, strict=True):
            for arc in path:
                through[arc].append(flow)
    for flows in through:
        model.addCons(quicksum(flows) <= CAPACITY * model.addVar(vtype="B", obj=OPENING))


def solve(build, seed):
    with Solver() as solver:
        build(model := solver.model(), random_arcs(seed, 26))
        return solver.optimize(Tree(model, lambda _: {})), solver.work.nodes


def test_branch_and_price_from_no_paths_agrees_with_the_full_model():
    statuses, nodes = zip(*map(agreed, range(12)), strict=True)
    assert set(statuses) == {"optimal", "infeasible"} and np.max(nodes) > 1


def agreed(seed):
    (found, nodes), (expected, _) = solve(priced, seed), solve(listed, seed)
    assert (found.status, found.objective) == (expected.status, pytest.approx(expected.objective))
    return found.status, nodes


def test_a_master_that_maximises_is_refused():
    def maximising(model, arcs):
        priced(model, arcs)
        model.setMaximize()

    with pytest.raises(BranchlabError, match="has to minimise"):
        solve(maximising, 0)
