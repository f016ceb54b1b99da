from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog

from branchlab.algorithms.bundle import Bundle

ITEMS, ROWS = 20, 5


@dataclass
class Subsets:
    members: np.ndarray

    def select(self, chosen):
        return Subsets(self.members[chosen])

    def joined(self, other):
        return Subsets(np.vstack([self.members, other.members]))


class Covering:
    """A column is any subset of the items, so the best Lagrangean bound is that of the LP."""

    def __init__(self, random):
        self.prices, self.matrix = random.uniform(1, 3, ITEMS), random.random((ROWS, ITEMS))
        self.sides = self.matrix.sum(axis=1) / 2
        self.least_duals = np.append(-np.inf, np.zeros(ROWS))

    def costs(self, columns):
        return columns.members @ self.prices

    def shortfalls(self, columns):
        return np.insert(self.sides - columns.members @ self.matrix.T, 0, 0.0, axis=1)

    def price(self, duals):
        reduced = self.prices - duals[1:] @ self.matrix
        return Subsets(1.0 * (reduced < 0)[None]), duals[1:] @ self.sides + reduced.clip(
            max=0
        ).sum()


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_and_the_mixture_reach_the_lp(seed):
    rows = Covering(np.random.default_rng(seed))
    best = linprog(rows.prices, -rows.matrix, -rows.sides, bounds=(0, 1)).fun
    nothing, relaxed = Subsets(np.empty((0, ITEMS))), np.ones(ROWS + 1, bool)
    bundle, bounds = Bundle(rows, relaxed, nothing, np.zeros(ROWS + 1), 1.1 * best, ITEMS // 2), []
    while not (bounds and bundle.within(0.002)):
        assert len(bounds) < 100 and (bundle.duals >= rows.least_duals).all()
        found, bound = rows.price(bundle.duals)
        bundle.learn(found, bound)
        bounds.append(bound)
    assert 0.99 * best <= max(bounds) <= best + 1e-9
    columns, weights = bundle.solution()
    # The mixture is rough: it may miss a row, or exceed it, by about a tenth.
    assert weights @ rows.costs(columns) == pytest.approx(best, rel=0.05)
    assert (weights @ rows.shortfalls(columns)).max() < 0.15
