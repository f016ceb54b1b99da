import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from branchlab.algorithms.proximal import propose


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(1, 12))
def test_the_proximal_step_is_that_of_a_general_solver(seed, rows, count):
    random = np.random.default_rng(seed)
    values, shortfalls = random.normal(0, 3, count), random.integers(-2, 2, (count, rows)) * 1.0
    shortfalls[:, 0], room = 0, np.append(np.full(rows - 1, np.inf), random.random())

    def worth(change):
        return (values + shortfalls @ change).min() - change @ change / 4

    change, weights = propose(values, shortfalls, room, 2.0, (3.0, 1e-4))
    below = {"type": "ineq", "fun": lambda x: values + shortfalls @ x[1:] - x[0]}
    limits = [(None, None)] * rows + [(-room[-1], None)]
    best = minimize(
        lambda x: x[1:] @ x[1:] / 4 - x[0], np.zeros(rows + 1), bounds=limits, constraints=below
    )
    assert worth(change) == pytest.approx(-best.fun, abs=2e-3) and change[-1] >= -room[-1]
    assert 2 * (weights @ shortfalls)[:-1] == pytest.approx(change[:-1], abs=0.05)
