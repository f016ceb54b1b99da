"""A map of the diversions, and one of each road's worst case."""

from typing import TYPE_CHECKING

import numpy as np

from branchlab.algorithms.paths import shortest_paths
from branchlab.core.solver import Solution
from branchlab.problems.common import drawing
from branchlab.problems.diversion.checker import worst_cases
from branchlab.problems.diversion.instance import RoadNetwork

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _layout(network: RoadNetwork, shown: np.ndarray) -> np.ndarray:
    """The coordinates of the nodes `shown`; without any, classical scaling of their distances."""
    size, points = len(network.names), np.zeros((len(network.names), 2))
    if all(network.names[node] in network.positions for node in shown):
        points[shown] = [network.positions[network.names[node]] for node in shown]
        return points
    roads = network.tails, network.heads, np.ones(len(network.tails))
    hops = shortest_paths(size, *roads, directed=False, indices=shown)
    points[shown] = drawing.positions_from_distances(hops[:, shown])
    return points


def draw(network: RoadNetwork, solution: Solution, figure: "Figure") -> None:
    loads, diversions = worst_cases(network, solution), solution["diversions"]
    used, ends = list(loads), np.column_stack([network.tails, network.heads])
    arms = (ends == network.junction).any(axis=1)
    nearby = np.isin(ends, np.r_[ends[used], ends[arms]]).any(axis=1)
    points = _layout(network, np.unique(ends[nearby]))
    step = np.ptp(points[ends[nearby].ravel()], axis=0).max() / 250

    routes, usage = figure.subplots(1, 2)
    for axes in (routes, usage):
        drawing.draw_links(drawing.as_map(axes), points, ends[nearby & ~arms], color="0.87")
        drawing.draw_links(axes, points, ends[arms], color="0.5", linestyle=":")
        axes.plot(*points[network.junction], "kX", markersize=11)
    origins = list(dict.fromkeys(diversion["origin"] for diversion in diversions))
    for rank, origin in enumerate(origins):
        own = sorted({road for d in diversions if d["origin"] == origin for road in d["roads"]})
        colour, start = f"C{rank}", [network.names.index(origin)]
        drawing.draw_links(routes, points, ends[own], aside=step * (rank + 1), color=colour, lw=1.2)
        drawing.draw_vertices(routes, points, start, s=64, color=colour)
        drawing.name_vertices(routes, points[start], [origin])
    routes.set_title(f"{len(diversions)} diversions, coloured by origin")

    shares = [load / (network.capacities[road] or 1) for road, load in loads.items()]
    roads = drawing.draw_links(usage, points, ends[used], aside=2 * step, linewidth=2.5)
    roads.set(array=shares, cmap="plasma_r", clim=(0, 1))
    usage.set_title("Worst case over capacity")
    figure.colorbar(roads, ax=usage, shrink=0.7)
