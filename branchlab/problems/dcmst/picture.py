"""The tree, with each vertex shaded by its distance from the root."""

from typing import TYPE_CHECKING

from branchlab.core.solver import Solution
from branchlab.problems.common import drawing
from branchlab.problems.dcmst.checker import check_tree, distances
from branchlab.problems.dcmst.instance import Dcmst

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(instance: Dcmst, solution: Solution, figure: "Figure") -> None:
    distance, axes = distances(instance, solution), drawing.as_map(figure.subplots())
    points = drawing.positions_or_circle(instance.points, instance.vertices)
    drawing.draw_links(axes, points, solution["edges"], color="grey")
    shades = [distance[vertex] for vertex in range(instance.vertices)]
    dots = drawing.draw_vertices(axes, points, s=36, c=shades, vmin=0, vmax=instance.limit)
    drawing.draw_vertices(axes, points, [0], s=250, marker="*", color="red")
    axes.set_title(f"Tree of cost {check_tree(instance, solution):g}")
    figure.colorbar(dots, label=f"distance from the root (limit {instance.limit:g})")
