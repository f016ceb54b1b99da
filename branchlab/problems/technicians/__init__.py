"""Routing skilled technicians through optional tasks (Volte et al.)."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from branchlab.core.solver import Solution
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.technicians import checker, picture, recognition
from branchlab.problems.technicians.compact import compact
from branchlab.problems.technicians.generator import WorkforceSize, generate_workforce
from branchlab.problems.technicians.insertion import lns
from branchlab.problems.technicians.instance import Task, Technician, Workforce
from branchlab.problems.technicians.kovacs import read_kovacs
from branchlab.problems.technicians.master import branch_and_price
from branchlab.problems.technicians.settings import WorkforceSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Task", "Technician", "Workforce"]


class Technicians(JsonProblem[Workforce]):
    name = "technicians"
    summary = "routing technicians with skills, precedences and appointments"
    formulations: ClassVar = {"branch-and-price": branch_and_price, "compact": compact, "lns": lns}
    schema = Workforce
    writes_nulls = False
    Size = WorkforceSize
    small_size: ClassVar = {"tasks": 7, "technicians": 2}
    Settings = WorkforceSettings
    tunable: ClassVar = {"moves": (1, 40), "memory": (4, 16)}

    def has_companions(self, path: Path) -> bool:
        return True

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: WorkforceSettings) -> Workforce:
        return read_kovacs(path, settings.staff)

    def configure(
        self, instance: Workforce, settings: WorkforceSettings, source: object
    ) -> Workforce:
        return settings.applied(instance, source)

    def generate(self, seed: int, size: WorkforceSize) -> Workforce:
        return generate_workforce(seed, size)

    def check(self, instance: Workforce, solution: Solution) -> float:
        return checker.check(instance, solution)

    def draw(self, instance: Workforce, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = Technicians()
