import numpy as np

from branchlab.problems.tdtsp.bounds.stranding import Stranding


def test_a_hole_is_charged_and_a_compact_rest_is_not():
    places = np.arange(70.0)
    charge = Stranding(np.abs(places[:, None] - places))
    sets = [[], range(1, 66), [v for v in range(1, 67) if v != 30]]
    masks = [sum(1 << v for v in visited) for visited in sets]
    words = np.array([divmod(mask, 2**64)[::-1] for mask in masks], np.uint64)
    untouched, compact, hole = charge(words.view(np.int64))
    assert untouched == 0 and hole > compact
