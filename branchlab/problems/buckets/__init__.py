"""High-resolution project scheduling, after chapter 5 of Martin Riedler's dissertation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from branchlab.core.problem import Formulation
from branchlab.core.solver import Solution
from branchlab.problems.buckets import picture
from branchlab.problems.buckets.checker import check_schedule
from branchlab.problems.buckets.formulations import FORMULATIONS, BucketsSettings
from branchlab.problems.buckets.generator import BucketsSize, generate_project
from branchlab.problems.buckets.instance import Activity, Precedence, Project, Resource
from branchlab.problems.common.json_problem import JsonProblem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Activity", "Precedence", "Project", "Resource"]


class BucketsProblem(JsonProblem[Project]):
    name = "buckets"
    summary = "project scheduling at a high resolution of time, with time buckets"
    formulations: ClassVar[Mapping[str, Formulation]] = FORMULATIONS
    schema = Project
    writes_nulls = False
    Size = BucketsSize
    small_size: ClassVar = {"activities": 10, "longest": 10, "outages": 0}
    Settings = BucketsSettings
    tunable: ClassVar = {
        "patience": (3, 100),
        "selection": ("aigs", "asel"),
        "splits": ("br", "ur"),
        "lags": ("paths", "pairs"),
        "cliques": (False,),
    }

    def generate(self, seed: int, size: BucketsSize) -> Project:
        return generate_project(seed, size)

    def check(self, instance: Project, solution: Solution) -> float:
        return check_schedule(instance, solution)

    def draw(self, instance: Project, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = BucketsProblem()
