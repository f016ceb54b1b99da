"""The Gantt chart of a schedule."""

from typing import TYPE_CHECKING

from branchlab.core.solver import Solution
from branchlab.problems.jobshop.instance import JobShop

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 150


def gantt_chart(shop: JobShop, solution: Solution, figure: "Figure") -> None:
    from matplotlib import colormaps

    axes, makespan = figure.subplots(), 0
    labelled = sum(map(len, shop.jobs)) <= _MOST_LABELS
    for j, (job, starts) in enumerate(zip(shop.jobs, solution["starts"], strict=True)):
        colour = colormaps["tab20"](j % 20)
        for k, (machine, duration) in enumerate(job):
            end = starts[k] + duration
            axes.barh(machine, duration, left=starts[k], color=colour, edgecolor="white")
            if shop.variant == "blocking" and k + 1 < len(job):
                axes.barh(machine, starts[k + 1] - end, left=end, height=0.25, color=colour)
            if labelled:
                axes.text(end - duration / 2, machine, j, ha="center", va="center", fontsize=7)
            makespan = max(makespan, end)
    blocked = "; thin bars are blocked time" if shop.variant == "blocking" else ""
    axes.set(xlabel="time", ylabel="machine", yticks=range(shop.machines))
    axes.set_title(f"{shop.variant} job shop, makespan {makespan}{blocked}")
