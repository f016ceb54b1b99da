import os
import sys
from pathlib import Path

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from branchlab.problems.tdtsp.graph.neighbourhoods import FORBIDDEN, LANES, Neighbourhoods
from branchlab.problems.tdtsp.pricing import plain_vectors, vectors
from tests.processes import finished

SIZE = 13
ROOT = Path(__file__).parents[4]


@numba.njit
def lower(values, own, count, source, price, moves, mask, wanted):
    vectors.lower(values, own, count, source, price, moves, mask, wanted)


@numba.njit
def copy(values, own, source):
    vectors.copy(values, own, source)


@numba.njit
def least_crossed_sum(first, start, second, other):
    return vectors.least_crossed_sum(first, start, second, other)


def random_values(random, count):
    values = random.normal(0, 10, count).astype(np.float32)
    values[random.random(count) < 0.2] = np.inf
    return values


@given(st.integers(0, 10**6), st.integers(0, SIZE - 2))
def test_lower_agrees_with_the_plain_version(seed, members):
    """Random neighbourhoods give forbidden moves, and lanes that lead into several vectors."""
    random = np.random.default_rng(seed)
    memories = Neighbourhoods(random.random((SIZE, SIZE)), members).memories
    length = int(memories.lengths.max())
    for _ in range(20):
        tail, head = random.choice(range(1, SIZE), 2, replace=False)
        moves = memories.moves[tail, head]
        before = random_values(random, LANES + 2 * length)
        before[:LANES] = np.inf
        fast, plain = before.copy(), before.copy()
        varying = int(np.bitwise_or.reduce(moves[:LANES] ^ moves[0])) & ~FORBIDDEN & -LANES
        arc = LANES, length // LANES, LANES + length, np.float32(-30), moves, varying | FORBIDDEN
        for wanted in sorted(set((moves[:LANES] & varying).tolist())):
            lower(fast, *arc, wanted)
            plain_vectors.lower(plain, *arc, wanted)
            assert np.array_equal(fast, plain)
        assert (plain < before).any() or np.isinf(before[LANES + length + moves[0]])


@given(st.integers(0, 10**6), st.integers(0, LANES), st.integers(2 * LANES, 3 * LANES))
def test_copies_and_crossed_sums_agree_with_the_plain_versions(seed, start, other):
    first, second = random_values(np.random.default_rng(seed), 8 * LANES).reshape(2, -1)
    crossed = first, start, second, other
    assert least_crossed_sum(*crossed) == plain_vectors.least_crossed_sum(*crossed)
    fast, plain = first.copy(), first.copy()
    copy(fast, start, other)
    plain_vectors.copy(plain, start, other)
    assert np.array_equal(fast, plain) and not np.array_equal(plain, first)


def test_vectors_need_no_particular_processor(tmp_path):
    """Without AVX-512 a vector has two parts, which is other code."""
    check = """
import tests.conftest
from tests.problems.tdtsp.pricing.test_vectors import *
test_lower_agrees_with_the_plain_version()
test_copies_and_crossed_sums_agree_with_the_plain_versions()
"""
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": tmp_path}
    ended = finished(sys.executable, "-c", check, env=os.environ | plain, cwd=ROOT)
    assert ended.returncode == 0, ended.stderr
