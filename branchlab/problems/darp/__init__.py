"""Selective dial-a-ride: serve as many requests as a fixed fleet can (Riedler and Raidl)."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from branchlab.core.solver import Solution
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.darp import checker, picture, recognition
from branchlab.problems.darp.benders import benders_loop, branch_and_check
from branchlab.problems.darp.compact import compact
from branchlab.problems.darp.cordeau import read_cordeau
from branchlab.problems.darp.generator import DarpSize, generate_requests
from branchlab.problems.darp.instance import DialARide, Request, Stop, Vehicle
from branchlab.problems.darp.search import serve
from branchlab.problems.darp.settings import DarpSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "DialARide", "Request", "Stop", "Vehicle"]


class Darp(JsonProblem[DialARide]):
    name = "darp"
    summary = "selective dial-a-ride"
    formulations: ClassVar = {
        "branch-and-check": partial(serve, branch_and_check),
        "benders": partial(serve, benders_loop),
        "compact": partial(serve, compact),
    }
    schema = DialARide
    Size = DarpSize
    small_size: ClassVar = {
        "requests": 6,
        "vehicles": 1,
        "horizon": 70,
        "window": 5,
        "ride_time": 22,
    }
    Settings = DarpSettings
    tunable: ClassVar = {
        "moves": (20, 400),
        "cuts": ("mIIS", "aIIS"),
        "relaxations": (False,),
        "repair": (False,),
    }

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: DarpSettings) -> DialARide:
        return read_cordeau(path)

    def configure(self, instance: DialARide, settings: DarpSettings, source: object) -> DialARide:
        return settings.applied(instance, source)

    def generate(self, seed: int, size: DarpSize) -> DialARide:
        return generate_requests(seed, size)

    def check(self, instance: DialARide, solution: Solution) -> float:
        return checker.check(instance, solution)

    def draw(self, instance: DialARide, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = Darp()
