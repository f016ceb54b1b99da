"""The windows in the order of the tour; the files hold no coordinates to draw a map of."""

from typing import TYPE_CHECKING

from branchlab.core.solver import Solution
from branchlab.problems.common import drawing
from branchlab.problems.common.drawing import Bar
from branchlab.problems.tsptw.checker import check_tour, visit_times
from branchlab.problems.tsptw.instance import Tsptw

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(instance: Tsptw, solution: Solution, figure: "Figure") -> None:
    tour, axes = solution["tour"], figure.subplots()
    times = visit_times(instance, tour, solution.get("departure", instance.windows[0, 0]))
    windows = instance.windows[tour].clip(max=1.05 * times[-1]).tolist()
    bars = [Bar(row, a, b, "lightsteelblue") for row, (a, b) in enumerate(windows)]
    drawing.draw_gantt(axes, tour, bars)
    axes.plot(times, range(len(tour)), "o-", color="darkred", markersize=3)
    value = f"{instance.objective.replace('_', ' ')} {check_tour(instance, solution):g}"
    axes.set(ylabel="stop", title=f"Tour with {value}: windows, and each start of service")
