import numpy as np

from branchlab.problems.tdtsp.graph.neighbourhoods import Neighbourhoods


def test_neighbourhoods_grow_along_the_heaviest_cycle_while_there_is_room():
    neighbourhoods = Neighbourhoods(np.ones((5, 5)), 0)
    walks = [([4, 2, 4, 0], 0.1), ([1, 2, 3, 1, 0], 0.9)]
    assert neighbourhoods.forbid_cycles(walks, most=1)
    assert neighbourhoods.memories.members[:, 0].tolist() == [-1, -1, 1, 1, -1]
    assert not neighbourhoods.forbid_cycles(walks, most=1)
