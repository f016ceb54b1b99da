"""An arc's part in the solution of the relaxation: its flow, rivals, times and duals."""

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.branching.features.candidates import TINY, Candidates, Named
from branchlab.problems.tdtsp.master.point import Point

NAMES = (
    *("flow", "fractionality", "reverse_flow", "rival_out", "rival_in", "spread_out", "spread_in"),
    *("removed_down", "removed_up", "removed_product"),
    *("duration", "least_duration", "rival_duration_out", "rival_duration_in"),
    *("departure", "departure_spread", "tail_time_spread", "head_time_spread", "time_mismatch"),
    *("time_overlap", "time_concentration"),
    *("tail_dual", "head_dual", "reduced_duration", "detour_out", "detour_in"),
    *("from_depot", "to_depot", "tail_entered", "head_left"),
    *("pseudocost_down", "pseudocost_up", "observed_down", "observed_up"),
    *("gap", "depth"),
)
_PERIODS = 8
_MOMENTS = np.dtype([("flow", "f8"), ("duration", "f8"), ("time", "f8"), ("squares", "f8")])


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


def forbidden_weights(point: Point, arcs: np.ndarray) -> np.ndarray:
    """The weight of the columns that leave if each arc is removed, and if it is kept."""
    weights, (_, tails, heads) = np.zeros((2, len(arcs))), point.grid.split(point.arcs)
    _removed(tails, heads, point.starts, point.weights, np.divmod(arcs, point.grid.size), *weights)
    return weights


def _spread(time: np.ndarray, squares: np.ndarray, flow: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(squares / flow - (time / flow) ** 2, 0))


def _best_other(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The greatest entry in each of `rows`, leaving out its entry of `columns`."""
    others = matrix[rows]
    others[np.arange(len(rows)), columns] = -np.inf
    return others.max(axis=1)


def _times_of_use(candidates: Candidates) -> tuple[np.ndarray, np.ndarray]:
    """The shares of the periods in the flow of each arc, and of the other arcs out of its tail."""
    point, (u, v), size = candidates.point, candidates.ends, candidates.point.grid.size
    cells, pairs = np.divmod(point.arcs, size**2)
    periods = np.minimum(
        cells * _PERIODS // (candidates.pricing.domain.graph.last + 1), _PERIODS - 1
    )
    flows = np.bincount(pairs * _PERIODS + periods, point.arc_weights, size**2 * _PERIODS)
    flows = flows.reshape(size, size, _PERIODS)
    own, others = flows[u, v], flows[u].sum(axis=1) - flows[u, v]
    return own / own.sum(axis=1)[:, None], others / (others.sum(axis=1)[:, None] + TINY)


def compute(candidates: Candidates) -> Named:
    """Times are relative to the tour, and costs to its average arc, so sizes can differ."""
    pricing, point = candidates.pricing, candidates.point
    grid, node, size = pricing.grid, pricing.node, pricing.grid.size
    (u, v), unit = candidates.ends, candidates.unit
    sums = np.zeros((size, size), _MOMENTS)
    durations = grid.durations(point.arcs) / unit
    _moments(point.arcs, point.arc_weights, durations, pricing.domain.graph.last + 1, sums.ravel())
    flows, spent, times, squares = (sums[name] for name in ("flow", "duration", "time", "squares"))
    flow, duration = flows[u, v], spent[u, v] / flows[u, v]
    rivals = flows.sum(axis=1)[u] - flow + TINY, flows.sum(axis=0)[v] - flow + TINY
    down, up = forbidden_weights(point, candidates.arcs)
    visits = flows.sum(axis=1) + TINY
    visit = times.sum(axis=1) / visits
    visit_spread = _spread(times.sum(axis=1), squares.sum(axis=1), visits)
    own_times, other_times = _times_of_use(candidates)
    duals = node.duals[:size] / unit
    duals[0] = duals[1:].mean()
    savings = (duals[:, None] + duals) / 2 - grid.shortest / unit
    unused = np.where((node.latest >= 0) & (flows < TINY), savings, -size)
    decided = (node.latest >= 0).sum(axis=0) == 1, (node.latest >= 0).sum(axis=1) == 1
    gap = max(pricing.incumbent.cutoff - node.dual_bound, TINY)
    return {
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
        "rival_duration_out": (spent.sum(axis=1)[u] - spent[u, v]) / rivals[0],
        "rival_duration_in": (spent.sum(axis=0)[v] - spent[u, v]) / rivals[1],
        "departure": times[u, v] / flow,
        "departure_spread": _spread(times[u, v], squares[u, v], flow),
        "tail_time_spread": visit_spread[u],
        "head_time_spread": visit_spread[v],
        "time_mismatch": np.abs(np.where(v > 0, visit[v], 1) - visit[u] - duration / size),
        "time_overlap": np.minimum(own_times, other_times).sum(axis=1),
        "time_concentration": (own_times**2).sum(axis=1),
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
