"""High-resolution project scheduling, after chapter 5 of Martin Riedler's dissertation."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from branchlab.core.problem import Formulation, Problem
from branchlab.core.solver import Solution
from branchlab.files.documents import read_stamped, write_stamped
from branchlab.files.schema import validate
from branchlab.problems.buckets.checker import check_schedule
from branchlab.problems.buckets.formulations import FORMULATIONS, BucketsSettings
from branchlab.problems.buckets.generator import BucketsSize, generate_project
from branchlab.problems.buckets.instance import Activity, Precedence, Project, Resource
from branchlab.problems.buckets.intervals import gaps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Activity", "Precedence", "Project", "Resource"]

_VERSION = 1


class BucketsProblem(Problem[Project]):
    name = "buckets"
    summary = "project scheduling at a high resolution of time, with time buckets"
    formulations: ClassVar[Mapping[str, Formulation]] = FORMULATIONS
    Size = BucketsSize
    Settings = BucketsSettings

    def read(self, path: Path, settings: BucketsSettings) -> Project:
        return validate(Project, read_stamped(path, self.name, _VERSION), path)

    def adopt(self, instance: Any, settings: BucketsSettings) -> Project:
        return validate(Project, instance, "buckets instance")

    def write(self, instance: Project, path: Path) -> None:
        write_stamped(path, self.name, _VERSION, instance.model_dump(exclude_none=True))

    def generate(self, seed: int, size: BucketsSize) -> Project:
        return generate_project(seed, size)

    def check(self, instance: Project, solution: Solution) -> float:
        return check_schedule(instance, solution)

    def draw(self, instance: Project, solution: Solution, figure: "Figure") -> None:
        """A Gantt chart in which an activity has the colour of its predecessor."""
        starts, axes = solution["starts"], figure.subplots()
        makespan = int(check_schedule(instance, solution))
        leader = {rule.after: rule.before for rule in instance.precedences}
        colour: dict[int | None, int] = {}
        for a in instance.in_order():
            activity = instance.activities[a]
            colour[a] = colour.get(leader.get(a), len(colour))
            bar = {"width": activity.duration, "left": starts[a], "color": f"C{colour[a] % 10}"}
            axes.barh(activity.resources, **bar, height=0.7, edgecolor="white")
        for row, resource in enumerate(instance.resources):
            slots = [(start, end - 1) for start, end in resource.available]
            outages = [(s, e - s + 1) for s, e in gaps(slots, min(starts), makespan - 1)]
            axes.broken_barh(outages, (row - 0.45, 0.9), color="black")
        names = [resource.name or f"resource {r}" for r, resource in enumerate(instance.resources)]
        axes.set_yticks(range(len(names)), names)
        axes.invert_yaxis()
        axes.set(xlabel="time", title=f"Schedule with makespan {makespan}; outages are black")


PROBLEM = BucketsProblem()
