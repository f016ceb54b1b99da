"""A picture of a design."""

from itertools import pairwise
from typing import TYPE_CHECKING

from branchlab.core.solver import Solution
from branchlab.problems.common import drawing
from branchlab.problems.common.relay_networks.instance import RelayNetwork

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_design(
    network: RelayNetwork, solution: Solution, figure: "Figure", *, directed: bool
) -> None:
    """Vertices without positions are set on a circle."""
    size, axes = len(network.relay_costs), drawing.as_map(figure.subplots())
    points = drawing.positions_or_circle(network.positions, size)

    bought = [network.links[number] for number in solution["links"]]
    for label, links, colour, width in (
        ("link on offer", [link for link in network.links if link.cost > 0], "0.88", 0.8),
        ("free link", [link for link in network.links if link.cost == 0], "tab:green", 1.2),
        ("bought link", bought, "tab:blue", 2.5),
    ):
        ends = [link.ends for link in links]
        drawing.draw_links(axes, points, ends, color=colour, linewidth=width, label=label)
    if directed:
        arcs = sorted({step for route in solution["routes"] for step in pairwise(route)})
        drawing.draw_arrows(axes, points, arcs, color="tab:blue", shrinkB=7, mutation_scale=16)

    sources, targets = ([pair[end] for pair in network.commodities] for end in (0, 1))
    drawing.draw_vertices(axes, points, color="0.6")
    for label, vertices, marker, area, colour in (
        ("relay", solution["relays"], "s", 220, "tab:orange"),
        ("target", targets, "o", 70, "black"),
        ("source", sources, "^", 70, "tab:red"),
    ):
        drawing.draw_vertices(axes, points, vertices, s=area, c=colour, marker=marker, label=label)
    drawing.name_vertices(axes, points, range(size))

    axes.set_title(f"links bought: {len(bought)}, relays: {len(solution['relays'])}", pad=16)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside right center", frameon=False)
