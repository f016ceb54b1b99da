"""Selective dial-a-ride: serve as many requests as a fixed fleet can (Riedler and Raidl)."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from branchlab.core.problem import Problem
from branchlab.core.solver import Solution
from branchlab.files.documents import read_stamped, write_stamped
from branchlab.files.schema import validate
from branchlab.files.text import read_text, suffix
from branchlab.problems.darp import checker, picture
from branchlab.problems.darp.benders import benders_loop, branch_and_check
from branchlab.problems.darp.compact import compact
from branchlab.problems.darp.cordeau import looks_like_cordeau, read_cordeau
from branchlab.problems.darp.generator import DarpSize, generate_requests
from branchlab.problems.darp.instance import DialARide, Request, Stop, Vehicle
from branchlab.problems.darp.search import serve
from branchlab.problems.darp.settings import DarpSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "DialARide", "Request", "Stop", "Vehicle"]

_VERSION = 1


class Darp(Problem[DialARide]):
    name = "darp"
    summary = "selective dial-a-ride"
    formulations: ClassVar = {
        "branch-and-check": partial(serve, branch_and_check),
        "benders": partial(serve, benders_loop),
        "compact": partial(serve, compact),
    }
    Size = DarpSize
    Settings = DarpSettings

    def read(self, path: Path, settings: DarpSettings) -> DialARide:
        if suffix(path) == ".json" or read_text(path).lstrip().startswith("{"):
            instance = validate(DialARide, read_stamped(path, self.name, _VERSION), path)
        else:
            instance = read_cordeau(path)
        return settings.applied(instance, path)

    def adopt(self, instance: Any, settings: DarpSettings) -> DialARide:
        return settings.applied(validate(DialARide, instance, "the instance"), "the instance")

    def recognises(self, path: Path, head: str) -> bool:
        return looks_like_cordeau(head)

    def write(self, instance: DialARide, path: Path) -> None:
        write_stamped(path, self.name, _VERSION, instance.model_dump())

    def generate(self, seed: int, size: DarpSize) -> DialARide:
        return generate_requests(seed, size)

    def check(self, instance: DialARide, solution: Solution) -> float:
        return checker.check(instance, solution)

    def draw(self, instance: DialARide, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = Darp()
