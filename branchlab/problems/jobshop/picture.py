"""The Gantt chart of a schedule."""

from typing import TYPE_CHECKING

from branchlab.core.solver import Solution
from branchlab.problems.common import drawing
from branchlab.problems.common.drawing import Bar
from branchlab.problems.jobshop.instance import JobShop

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def gantt_chart(shop: JobShop, solution: Solution, figure: "Figure") -> None:
    bars = []
    for j, (job, starts) in enumerate(zip(shop.jobs, solution["starts"], strict=True)):
        for k, (machine, duration) in enumerate(job):
            end = starts[k] + duration
            bars.append(Bar(machine, starts[k], end, j, text=str(j)))
            if shop.variant == "blocking" and k + 1 < len(job):
                bars.append(Bar(machine, end, starts[k + 1], j, height=0.25))
    axes, makespan = figure.subplots(), max(bar.end for bar in bars)
    drawing.draw_gantt(axes, range(shop.machines), bars)
    blocked = "; thin bars are blocked time" if shop.variant == "blocking" else ""
    axes.set(ylabel="machine", title=f"{shop.variant} job shop, makespan {makespan}{blocked}")
