"""A picture of a design."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from branchlab.core.solver import Solution
from branchlab.problems.common.relay_networks.instance import RelayNetwork

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 100


def draw_design(
    network: RelayNetwork, solution: Solution, figure: "Figure", *, directed: bool
) -> None:
    """Vertices without positions are set on a circle."""
    from matplotlib.collections import LineCollection

    size = len(network.relay_costs)
    angles = np.linspace(0, 2 * np.pi, size, endpoint=False)
    points = np.array(network.positions or np.column_stack([np.cos(angles), np.sin(angles)]))
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()

    bought = [network.links[number] for number in solution["links"]]
    for label, links, colour, width in (
        ("link on offer", [link for link in network.links if link.cost > 0], "0.88", 0.8),
        ("free link", [link for link in network.links if link.cost == 0], "tab:green", 1.2),
        ("bought link", bought, "tab:blue", 2.5),
    ):
        if lines := [points[list(link.ends)] for link in links]:
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, label=label))
    if directed:
        arrow = {"arrowstyle": "-|>", "color": "tab:blue", "shrinkB": 7, "mutation_scale": 16}
        for tail, head in {step for route in solution["routes"] for step in pairwise(route)}:
            axes.annotate("", points[head], points[tail], arrowprops=arrow)

    sources, targets = ([pair[end] for pair in network.commodities] for end in (0, 1))
    axes.scatter(*points.T, s=12, c="0.6", zorder=2)
    for label, vertices, marker, area, colour in (
        ("relay", solution["relays"], "s", 220, "tab:orange"),
        ("target", targets, "o", 70, "black"),
        ("source", sources, "^", 70, "tab:red"),
    ):
        if vertices:
            axes.scatter(
                *points[vertices].T, s=area, c=colour, marker=marker, label=label, zorder=3
            )
    for vertex in range(size if size <= _MOST_LABELS else 0):
        axes.annotate(str(vertex), points[vertex], (8, 8), textcoords="offset points", size=7)

    axes.set_title(f"links bought: {len(bought)}, relays: {len(solution['relays'])}", pad=16)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside right center", frameon=False)
