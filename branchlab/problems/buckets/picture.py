"""A Gantt chart in which an activity has the colour of its predecessor."""

from typing import TYPE_CHECKING

from branchlab.core.solver import Solution
from branchlab.problems.buckets.checker import check_schedule
from branchlab.problems.buckets.instance import Project
from branchlab.problems.buckets.intervals import gaps
from branchlab.problems.common import drawing
from branchlab.problems.common.drawing import Bar

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(project: Project, solution: Solution, figure: "Figure") -> None:
    starts, makespan = solution["starts"], int(check_schedule(project, solution))
    leader = {rule.after: rule.before for rule in project.precedences}
    colour: dict[int | None, int] = {}
    bars = []
    for a in project.in_order():
        activity = project.activities[a]
        colour[a] = colour.get(leader.get(a), len(set(colour.values())))
        end = starts[a] + activity.duration
        bars += [Bar(row, starts[a], end, colour[a], 0.7) for row in activity.resources]
    for row, resource in enumerate(project.resources):
        slots = [(start, end - 1) for start, end in resource.available]
        outages = gaps(slots, min(starts), makespan - 1)
        bars += [Bar(row, first, last + 1, "black", 0.9) for first, last in outages]
    names = [resource.name or f"resource {r}" for r, resource in enumerate(project.resources)]
    axes = figure.subplots()
    drawing.draw_gantt(axes, names, bars)
    axes.set_title(f"Schedule with makespan {makespan}; outages are black")
