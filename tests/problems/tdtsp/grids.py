"""Small grids with random prices, and their cheapest walks by trying every one."""

import numpy as np

from branchlab.problems.tdtsp import Table, Tdtsp
from branchlab.problems.tdtsp.graph.grid import NEVER, build_grid
from branchlab.problems.tdtsp.graph.links import AllowedGraph, all_links
from branchlab.problems.tdtsp.graph.network import build_network
from branchlab.problems.tdtsp.master.prices import Prices

SIZE, HORIZON = 6, 11


def whole(grid):
    return AllowedGraph(
        all_links(grid), np.full((grid.size,) * 2, grid.cells, np.int16), grid.cells - 1
    )


def setting(seed, timed):
    random = np.random.default_rng(seed)
    times = random.integers(1, 3, (SIZE, SIZE, HORIZON))
    grid = build_grid(build_network(Tdtsp(Table(times))), HORIZON, 100)
    by_time = random.normal(0, 1, grid.heads.shape) if timed else np.empty((0, 0, 0))
    return grid, Prices(random.normal(-2, 2, (SIZE, SIZE)), by_time, grid.finish)


def cheapest(grid, prices, allowed, walk=(0,), cell=0):
    """By trying every walk."""
    options = [np.inf]
    for head, arrival in enumerate(grid.heads[cell, walk[-1]].tolist()):
        if arrival != NEVER and (head == 0 or allowed(walk, head)):
            price = prices.arcs[walk[-1], head]
            price += prices.timed[cell, walk[-1], head] if len(prices.timed) else 0
            rest = cheapest(grid, prices, allowed, (*walk, head), arrival) if head else arrival
            options.append(price + rest)
    return min(options)


def ng_rule(memories):
    def allowed(walk, head):
        since = walk[len(walk) - walk[::-1].index(head) :] if head in walk else None
        return since is None or not all(head in memories.members[v] for v in since)

    return allowed
