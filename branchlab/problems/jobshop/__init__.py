"""The job shop with makespan: classic, blocking (with swaps) and no-wait."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from branchlab.core.solver import Solution
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.jobshop import checker, instance, picture, recognition
from branchlab.problems.jobshop.formulations import FORMULATIONS, JobShopSettings
from branchlab.problems.jobshop.instance import JobShop, JobShopSize

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class JobShopProblem(JsonProblem[JobShop]):
    name = "jobshop"
    summary = "job shop makespan: classic, blocking or no-wait; OR-Library files"
    formulations = FORMULATIONS
    schema = JobShop
    Size = JobShopSize
    small_size: ClassVar = {"jobs": 4, "machines": 5, "variant": "blocking"}
    Settings = JobShopSettings
    tunable: ClassVar = {"first_schedule": (2.0, 100.0), "load_rows": (False, True)}

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: JobShopSettings) -> JobShop:
        return instance.read_or_library(path)

    def configure(self, shop: JobShop, settings: JobShopSettings, source: object) -> JobShop:
        return shop.model_copy(update={"variant": settings.variant or shop.variant})

    def generate(self, seed: int, size: JobShopSize) -> JobShop:
        return instance.generate(seed, size)

    def check(self, shop: JobShop, solution: Solution) -> float:
        return checker.makespan(shop, solution)

    def draw(self, shop: JobShop, solution: Solution, figure: "Figure") -> None:
        picture.gantt_chart(shop, solution, figure)


PROBLEM = JobShopProblem()
