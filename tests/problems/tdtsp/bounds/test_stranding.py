import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from branchlab.problems.tdtsp.bounds.labelling import _STATE
from branchlab.problems.tdtsp.bounds.stranding import Stranding
from branchlab.problems.tdtsp.graph.links import _END, Links

UNIT, STEP = 170, 1 / 170  # at which whole slacks up to 255 are not rounded


def stranding_of(slacks):
    """From the slacks by cell, tail and head, of a complete graph."""
    cells, size, _ = slacks.shape
    ends = np.zeros(slacks.size, _END)
    ends["vertex"] = np.tile(np.arange(size), cells * size)
    links = Links(np.arange(cells * size + 1, dtype=np.int32) * size, ends)
    return Stranding(links, slacks.astype(np.float32).ravel(), size, UNIT)


def labels_of(pairs):
    labels = np.zeros(len(pairs), _STATE)
    masks = [sum(1 << v for v in {0, vertex, *visited}) for visited, vertex in pairs]
    words = np.array([divmod(mask, 2**64) for mask in masks], np.uint64).view(np.int64)
    labels["high"], labels["low"], labels["vertex"] = *words.T, [vertex for _, vertex in pairs]
    return labels


def plain_measures(slacks, cell, visited, vertex):
    """The definition, without keys and shared sums."""
    least = np.minimum(slacks[cell:].min(axis=0), 255)
    least[0] = 255
    rest = [v for v in range(1, len(least)) if v not in visited and v != vertex]
    rise = second_rise = lateness = 0
    for v in rest:
        best, heads, tails = least[v].min() + least[:, v].min(), [0, *rest], [0, *rest, vertex]
        rise += least[v, heads].min() + least[tails, v].min() - best
        second_rise += np.sort(least[v, tails])[1] + np.sort(least[tails, v])[1] - best
        lateness += least[v].min()
    return np.array([rise, second_rise, lateness]) * STEP


@given(st.integers(0, 10**6), st.integers(3, 128))
def test_the_kernels_give_the_measures_of_the_definition(seed, size):
    random = np.random.default_rng(seed)
    slacks = random.integers(0, 600, (3, size, size)).astype(float)
    slacks[(random.random(slacks.shape) < 0.3) | np.eye(size, dtype=bool)] = np.inf
    pairs = []
    for share in (0, 0.5, 0.95):
        order = random.permutation(range(1, size)).tolist()
        visited = order[: int(share * (size - 1))]
        pairs += [(set(visited), vertex) for vertex in order[len(visited) :][:3]]
    cell = int(random.integers(3))
    expected = [plain_measures(slacks, cell, *pair) for pair in pairs]
    np.testing.assert_allclose(stranding_of(slacks)(labels_of(pairs), cell), expected, rtol=1e-5)


def test_a_hole_is_charged_and_a_compact_rest_is_not():
    places = np.arange(70.0)
    slacks = 10 * (np.abs(places[:, None] - places) - 1)
    slacks[:, 0] = 0
    np.fill_diagonal(slacks, np.inf)
    pairs = [(range(1, 65), 65), ({*range(1, 66)} - {30}, 66)]
    compact, hole = stranding_of(slacks[None])(labels_of(pairs), 0)[:, 0]
    assert compact == 0 and hole > 1
