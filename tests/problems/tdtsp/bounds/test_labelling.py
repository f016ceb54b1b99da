import numpy as np

from branchlab.problems.tdtsp import Table, Tdtsp
from branchlab.problems.tdtsp.bounds.completion import complete
from branchlab.problems.tdtsp.bounds.labelling import label_tours
from branchlab.problems.tdtsp.graph.grid import build_grid
from branchlab.problems.tdtsp.graph.neighbourhoods import Neighbourhoods
from branchlab.problems.tdtsp.graph.network import build_network
from branchlab.problems.tdtsp.master.prices import Prices
from branchlab.problems.tdtsp.pricing.tables import Tables
from tests.problems.tdtsp.grids import whole


def test_labelling_reaches_beyond_one_word_of_vertices():
    """A hidden tour takes 1 for each arc, and every other arc takes longer at all times."""
    random, size = np.random.default_rng(0), 100
    times = 2 + np.cumsum(random.integers(0, 2, (size, size, 3)), axis=2)
    tour = [0, *random.permutation(range(1, size)).tolist(), 0]
    times[tour[:-1], tour[1:]] = 1
    network = build_network(Tdtsp(Table(times)))
    grid = build_grid(network, size + 1, 1000)
    prices = Prices(np.full((size, size), -1.0), np.empty((0, 0, 0)), grid.finish)
    memories = Neighbourhoods(grid.shortest, 3).memories
    bounds = complete(Tables(), whole(grid), prices, memories, windows=True)
    found = label_tours(network, grid, bounds, 1.5, (10**5, 10**5), None, lambda: False)
    assert (found.tour.tolist(), found.missed) == (tour, np.inf)
