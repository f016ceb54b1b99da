"""The job shop with makespan: classic, blocking (with swaps) and no-wait."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from branchlab.core.problem import Problem
from branchlab.core.solver import Solution
from branchlab.files.schema import validate
from branchlab.problems.jobshop import checker, instance, picture
from branchlab.problems.jobshop.formulations import FORMULATIONS, JobShopSettings
from branchlab.problems.jobshop.instance import JobShop, JobShopSize

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class JobShopProblem(Problem[JobShop]):
    name = "jobshop"
    summary = "job shop makespan: classic, blocking or no-wait; OR-Library files"
    formulations = FORMULATIONS
    Size = JobShopSize
    Settings = JobShopSettings

    def read(self, path: Path, settings: JobShopSettings) -> JobShop:
        return self.adopt(instance.read(path), settings)

    def adopt(self, shop: Any, settings: JobShopSettings) -> JobShop:
        valid = validate(JobShop, shop, "jobshop instance")
        return valid.model_copy(update={"variant": settings.variant or valid.variant})

    def write(self, shop: JobShop, path: Path) -> None:
        instance.write(shop, path)

    def recognises(self, path: Path, head: str) -> bool:
        return instance.looks_like_or_library(head)

    def generate(self, seed: int, size: JobShopSize) -> JobShop:
        return instance.generate(seed, size)

    def check(self, shop: JobShop, solution: Solution) -> float:
        return checker.makespan(shop, solution)

    def draw(self, shop: JobShop, solution: Solution, figure: "Figure") -> None:
        picture.gantt_chart(shop, solution, figure)


PROBLEM = JobShopProblem()
