"""Features of an arc as a branching candidate: our own set, and that of the paper's section 5.5."""

from dataclasses import dataclass

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.master import Point
from branchlab.problems.tdtsp.pricing import Pricing

ARCS = (
    *("flow", "fractionality", "reverse_flow", "rival_out", "rival_in", "spread_out", "spread_in"),
    *("removed_down", "removed_up", "removed_product"),
    *("duration", "least_duration", "rival_duration_out", "rival_duration_in"),
    *("departure", "departure_spread", "tail_time_spread", "head_time_spread", "time_mismatch"),
    *("tail_dual", "head_dual", "reduced_duration", "detour_out", "detour_in"),
    *("from_depot", "to_depot", "tail_entered", "head_left"),
    *("pseudocost_down", "pseudocost_up", "observed_down", "observed_up"),
    *("gap", "depth"),
)
PAPER = (
    *("cost_by_bound", "cost_by_incumbent", "cost_by_gap", "flow", "flow_to_one", "slack"),
    *("copies", "priced_copies", "pseudocost"),
    *("tail_component_one", "head_component_one", "tail_component_zero", "head_component_zero"),
)

_TINY = 1e-9
_MOMENTS = np.dtype([("flow", "f8"), ("duration", "f8"), ("time", "f8"), ("squares", "f8")])


@dataclass(frozen=True)
class Candidates:
    """Arcs at the node that `pricing` is at, with their (down, up) pseudocosts and observations."""

    pricing: Pricing
    point: Point
    arcs: np.ndarray
    pseudocosts: np.ndarray
    observations: np.ndarray


@loop
def _moments(
    arcs: np.ndarray, weights: np.ndarray, durations: np.ndarray, cells: int, sums: np.ndarray
) -> None:
    """Sums over the flow of each arc `(u, v)`; times are shares of the grid's `cells`."""
    for k in range(len(arcs)):
        own, time = sums[arcs[k] % len(sums)], arcs[k] // len(sums) / cells
        own.flow += weights[k]
        own.duration += weights[k] * durations[k]
        own.time += weights[k] * time
        own.squares += weights[k] * time * time


@loop
def _removed(
    tails: np.ndarray,
    heads: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    candidates: tuple[np.ndarray, np.ndarray],
    down: np.ndarray,
    up: np.ndarray,
) -> None:
    """The weight of the LP's columns that each side of a branching would forbid."""
    for k in range(len(down)):
        u, v = candidates[0][k], candidates[1][k]
        for column in range(len(weights)):
            uses, conflicts = False, False
            for position in range(starts[column], starts[column + 1]):
                tail, head = tails[position], heads[position]
                uses |= (tail == u) & (head == v)
                conflicts |= ((tail == u) != (head == v)) | ((tail == v) & (head == u))
            down[k] += uses * weights[column]
            up[k] += conflicts * weights[column]


def _spread(time: np.ndarray, squares: np.ndarray, flow: np.ndarray | float) -> np.ndarray:
    return np.sqrt(np.maximum(squares / flow - (time / flow) ** 2, 0))


def _best_other(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The greatest entry in each of `rows`, leaving out its entry of `columns`."""
    others = matrix[rows]
    others[np.arange(len(rows)), columns] = -np.inf
    return others.max(axis=1)


def _table(
    names: tuple[str, ...], columns: dict[str, np.ndarray | float], count: int
) -> np.ndarray:
    table = np.empty((count, len(names)), np.float32)
    for position, name in enumerate(names):
        table[:, position] = columns[name]
    return np.nan_to_num(table, copy=False).clip(-1e3, 1e3)


def arc_features(candidates: Candidates) -> np.ndarray:
    """Times are relative to the tour, and costs to its average arc, so sizes can differ."""
    pricing, point = candidates.pricing, candidates.point
    grid, node, size = pricing.grid, pricing.node, pricing.grid.size
    u, v = np.divmod(candidates.arcs, size)
    unit = max(node.dual_bound, _TINY) / size
    sums = np.zeros((size, size), _MOMENTS)
    durations = grid.durations(point.arcs) / unit
    _moments(point.arcs, point.arc_weights, durations, pricing.domain.last + 1, sums.ravel())
    flows, spent, times, squares = (sums[name] for name in ("flow", "duration", "time", "squares"))
    flow, duration = flows[u, v], spent[u, v] / flows[u, v]
    down, up = np.zeros((2, len(u)))
    _, tails, heads = grid.split(point.arcs)
    _removed(tails, heads, point.starts, point.weights, (u, v), down, up)
    visit, visit_spread = times.sum(axis=1), _spread(times.sum(axis=1), squares.sum(axis=1), 1.0)
    duals = node.duals[:size] / unit
    duals[0] = duals[1:].mean()
    savings = (duals[:, None] + duals) / 2 - grid.shortest / unit
    unused = np.where((node.latest >= 0) & (flows < _TINY), savings, -size)
    decided = (node.latest >= 0).sum(axis=0) == 1, (node.latest >= 0).sum(axis=1) == 1
    gap = max(pricing.incumbent.cutoff - node.dual_bound, _TINY)
    columns = {
        "flow": flow,
        "fractionality": np.minimum(flow, 1 - flow),
        "reverse_flow": flows[v, u],
        "rival_out": _best_other(flows, u, v),
        "rival_in": _best_other(flows.T, v, u),
        "spread_out": 1 - (flows**2).sum(axis=1)[u],
        "spread_in": 1 - (flows**2).sum(axis=0)[v],
        "removed_down": down,
        "removed_up": up,
        "removed_product": down * up,
        "duration": duration,
        "least_duration": grid.shortest[u, v] / unit,
        "rival_duration_out": (spent.sum(axis=1)[u] - spent[u, v]) / (1 - flow),
        "rival_duration_in": (spent.sum(axis=0)[v] - spent[u, v]) / (1 - flow),
        "departure": times[u, v] / flow,
        "departure_spread": _spread(times[u, v], squares[u, v], flow),
        "tail_time_spread": visit_spread[u],
        "head_time_spread": visit_spread[v],
        "time_mismatch": np.abs(np.where(v > 0, visit[v], 1) - visit[u] - duration / size),
        "tail_dual": duals[u],
        "head_dual": duals[v],
        "reduced_duration": duration - (duals[u] + duals[v]) / 2,
        "detour_out": savings[u, v] - unused.max(axis=1)[u],
        "detour_in": savings[u, v] - unused.max(axis=0)[v],
        "from_depot": u == 0,
        "to_depot": v == 0,
        "tail_entered": decided[0][u],
        "head_left": decided[1][v],
        "pseudocost_down": candidates.pseudocosts[:, 0] / unit,
        "pseudocost_up": candidates.pseudocosts[:, 1] / unit,
        "observed_down": candidates.observations[:, 0] > 0,
        "observed_up": candidates.observations[:, 1] > 0,
        "gap": gap / unit,
        "depth": len(node.decisions) / size,
    }
    return _table(ARCS, columns, len(u))


def _component_sizes(size: int, edges: list[tuple[int, int]]) -> np.ndarray:
    component = np.arange(size)
    for u, v in edges:
        component[component == component[u]] = component[v]
    return np.bincount(component)[component]


def paper_features(candidates: Candidates) -> np.ndarray:
    """An arc's cost is its least travel time, and its priced copies are those in any column."""
    pricing, arcs = candidates.pricing, candidates.arcs
    grid, node, master, size = pricing.grid, pricing.node, pricing.master, pricing.grid.size
    u, v = np.divmod(arcs, size)
    cost, flow = grid.shortest[u, v], candidates.point.combined[u, v]
    bound, best = max(node.dual_bound, _TINY), pricing.incumbent.cutoff
    priced = np.zeros(grid.heads.shape, bool)
    priced.flat[master.columns(master.lp.columns(free_only=True)[1])[0]] = True
    zero, one = (
        _component_sizes(size, [(i, j) for i, j, side in node.decisions if side == wanted]) / size
        for wanted in (0, 1)
    )
    columns = {
        "cost_by_bound": cost / bound,
        "cost_by_incumbent": cost / max(best, _TINY),
        "cost_by_gap": cost / max(best - bound, _TINY),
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
    return _table(PAPER, columns, len(arcs))
