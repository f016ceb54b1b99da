"""A map of the diversions, and one of each road's worst case."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from branchlab.core.solver import Solution
from branchlab.problems.diversion.checker import worst_cases
from branchlab.problems.diversion.instance import RoadNetwork

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _layout(network: RoadNetwork, shown: np.ndarray) -> np.ndarray:
    """The coordinates of the nodes `shown`; without any, classical scaling of their distances."""
    from scipy.sparse.csgraph import dijkstra

    size, points = len(network.names), np.zeros((len(network.names), 2))
    if all(network.names[node] in network.positions for node in shown):
        points[shown] = [network.positions[network.names[node]] for node in shown]
        return points
    ends = np.array([network.tails, network.heads], np.int32)
    graph = sparse.csr_array((np.ones(ends.shape[1]), ends), (size, size))
    squares = dijkstra(graph, directed=False, indices=shown, unweighted=True)[:, shown] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    points[shown] = np.linalg.eigh(centred)[1][:, :2]
    return points


def _to_the_right(segments: np.ndarray, distance: float) -> np.ndarray:
    """Roads moved sideways, so that the two directions and the diversions on them can be seen."""
    along = segments[:, 1] - segments[:, 0]
    across = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    return segments + distance * across[:, None]


def draw(network: RoadNetwork, solution: Solution, figure: "Figure") -> None:
    from matplotlib.collections import LineCollection

    loads, diversions = worst_cases(network, solution), solution["diversions"]
    used, ends = list(loads), np.column_stack([network.tails, network.heads])
    arms = (ends == network.junction).any(axis=1)
    nearby = np.isin(ends, np.r_[ends[used], ends[arms]]).any(axis=1)
    points = _layout(network, np.unique(ends[nearby]))
    step = np.ptp(points[ends[nearby].ravel()], axis=0).max() / 250

    routes, usage = figure.subplots(1, 2)
    for axes in (routes, usage):
        axes.add_collection(LineCollection(points[ends[nearby & ~arms]], colors="0.87", zorder=0))
        axes.add_collection(LineCollection(points[ends[arms]], colors="0.5", linestyles=":"))
        axes.plot(*points[network.junction], "kX", markersize=11)
        axes.set_aspect("equal")
        axes.set_axis_off()
    origins = list(dict.fromkeys(diversion["origin"] for diversion in diversions))
    for rank, origin in enumerate(origins):
        own = sorted({road for d in diversions if d["origin"] == origin for road in d["roads"]})
        lines, colour = _to_the_right(points[ends[own]], step * (rank + 1)), f"C{rank}"
        routes.add_collection(LineCollection(lines, colors=colour, linewidths=1.2))
        start = points[network.names.index(origin)]
        routes.plot(*start, "o", color=colour, markersize=8)
        routes.annotate(str(origin), start, (6, 6), textcoords="offset points", parse_math=False)
    routes.set_title(f"{len(diversions)} diversions, coloured by origin")

    shares = [load / (network.capacities[road] or 1) for road, load in loads.items()]
    roads = LineCollection(_to_the_right(points[ends[used]], 2 * step), linewidths=2.5)
    roads.set(array=shares, cmap="plasma_r", clim=(0, 1))
    usage.add_collection(roads)
    usage.set_title("Worst case over capacity")
    figure.colorbar(roads, ax=usage, shrink=0.7)
