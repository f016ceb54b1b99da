from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyscipopt import Model

import branchlab

pytestmark = pytest.mark.filterwarnings("ignore:policy .* was never called")


@given(st.integers(0, 10_000), st.sampled_from(["default", "random", "strong"]), st.booleans())
def test_a_users_model_with_lazy_rows_has_the_brute_force_optimum(seed, policy, cuts):
    random = np.random.default_rng(seed)
    profit = random.integers(1, 4, 8)  # many ties, which tempt symmetry handling
    weights, capacity = random.integers(0, 9, (5, 8)), random.integers(5, 20, 5)
    points = np.array(list(product((0, 1), repeat=8)))
    best = (points[(points @ weights.T <= capacity).all(axis=1)] @ profit).max()

    model = Model()
    model.hideOutput()
    x = [model.addVar(vtype="B", obj=p) for p in profit]
    model.setMaximize()

    def separate(values):
        return [branchlab.Row(range(8), w, upper=c) for w, c in zip(weights, capacity, strict=True)]

    branchlab.add_lazy_rows(model, "knapsacks", x, separate)
    if cuts:
        branchlab.add_cuts(model, "knapsacks", x, separate)
    result = branchlab.solve(model, policy, seed=seed % 2)
    model.free()
    assert (result.status, result.verified) == ("optimal", True)
    assert result.objective == pytest.approx(best)
