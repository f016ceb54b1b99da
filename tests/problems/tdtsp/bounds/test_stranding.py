import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchlab.problems.tdtsp.bounds.stranding import Stranding


def as_words(sets):
    masks = [sum(1 << v for v in visited) for visited in sets]
    return np.array([divmod(mask, 2**64)[::-1] for mask in masks], np.uint64).view(np.int64)


def plain_charge(distances, visited):
    """The definition, without tables."""
    both_ways, total = np.minimum(distances, distances.T), 0.0
    for vertex in set(range(len(distances))) - visited:
        nearest = [w for w in np.argsort(both_ways[vertex]) if w != vertex]
        still_open = [w for w in nearest[:8] if w not in visited] + nearest[8:]
        now, at_first = both_ways[vertex, still_open[:4]], both_ways[vertex, nearest[:4]]
        total += 0.45 * (now.mean() - at_first.mean())
    return total


@given(st.integers(0, 10**6), st.integers(13, 128))
def test_the_tables_give_the_charge_of_the_definition(seed, size):
    random = np.random.default_rng(seed)
    distances = random.random((size, size))
    sets = [{v for v in range(1, size) if random.random() < share} for share in (0.2, 0.6, 0.9)]
    charges = Stranding(distances)(as_words([visited | {0} for visited in sets]))
    # Each open vertex's charge is rounded to a 255th of the largest possible one.
    largest = 0.45 * np.sort(np.minimum(distances, distances.T), axis=1)[:, 12].max()
    for visited, charge in zip(sets, charges, strict=True):
        error = (size - len(visited)) * largest / 255 / 2
        assert charge == pytest.approx(plain_charge(distances, visited), abs=error)


def test_a_hole_is_charged_and_a_compact_rest_is_not():
    places = np.arange(70.0)
    charge = Stranding(np.abs(places[:, None] - places))
    sets = [[], range(1, 66), [v for v in range(1, 67) if v != 30]]
    untouched, compact, hole = charge(as_words(sets))
    assert untouched == 0 and hole > compact
