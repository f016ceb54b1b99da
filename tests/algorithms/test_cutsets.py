from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from branchlab.algorithms.cutsets import CutSets


@given(st.integers(0, 10_000))
def test_the_row_is_a_most_violated_one(seed):
    rng = np.random.RandomState(seed)
    tails, heads = np.nonzero(~np.eye(6, dtype=bool))
    values = rng.rand(len(tails)) * (rng.rand(len(tails)) < 0.3)
    sets = (np.array([False, *free, True, True]) for free in product([False, True], repeat=3))
    least = min(values[inside[heads] & ~inside[tails]].sum() for inside in sets)
    rows = CutSets(6, tails, heads).rows(values, [(0, [4, 5])])
    assert len(rows) == (least < 0.999)
    assert all(np.isclose(values[row.index].sum(), least) for row in rows)


def test_nested_rows_share_no_arc():
    path = CutSets(4, [0, 1, 2], [1, 2, 3], variables=[5, 3, 1])
    rows = path.rows(np.full(6, 0.5), [(0, 3), (0, 3)], nested=10)
    assert [list(row.index) for row in rows] == [[1], [3], [5]]
