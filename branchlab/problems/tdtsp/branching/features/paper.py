"""The features of the paper's section 5.5."""

import numpy as np

from branchlab.problems.tdtsp.branching.features.candidates import TINY, Candidates, Named

NAMES = (
    *("cost_by_bound", "cost_by_incumbent", "cost_by_gap", "flow", "flow_to_one", "slack"),
    *("copies", "priced_copies", "pseudocost"),
    *("tail_component_one", "head_component_one", "tail_component_zero", "head_component_zero"),
)


def _component_sizes(size: int, edges: list[tuple[int, int]]) -> np.ndarray:
    component = np.arange(size)
    for u, v in edges:
        component[component == component[u]] = component[v]
    return np.bincount(component)[component]


def compute(candidates: Candidates) -> Named:
    """An arc's cost is its least travel time, and its priced copies are those in any column."""
    pricing, (u, v) = candidates.pricing, candidates.ends
    grid, node, master, size = pricing.grid, pricing.node, pricing.master, pricing.grid.size
    cost, flow = grid.shortest[u, v], candidates.point.combined[u, v]
    bound, best = max(node.dual_bound, TINY), pricing.incumbent.cutoff
    priced = np.zeros(grid.heads.shape, bool)
    priced.flat[master.columns(master.lp.columns(free_only=True)[1]).arcs] = True
    priced.flat[node.walks.arcs] = True
    zero, one = (
        _component_sizes(size, [(i, j) for i, j, side in node.decisions if side == wanted]) / size
        for wanted in (0, 1)
    )
    return {
        "cost_by_bound": cost / bound,
        "cost_by_incumbent": cost / max(best, TINY),
        "cost_by_gap": cost / max(best - bound, TINY),
        "flow": flow,
        "flow_to_one": 1 - flow,
        "slack": np.minimum(flow, 1 - flow),
        "copies": (grid.heads[:, u, v] < grid.cells).sum(axis=0) / len(grid.arcs),
        "priced_copies": priced[:, u, v].sum(axis=0) / len(grid.arcs),
        "pseudocost": np.sqrt(candidates.pseudocosts.prod(axis=1)),
        "tail_component_one": one[u],
        "head_component_one": one[v],
        "tail_component_zero": zero[u],
        "head_component_zero": zero[v],
    }
