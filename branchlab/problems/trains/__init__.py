"""Dispatching on a single-track line, after Bach, Mannino and Sartor (INOC 2019)."""

from functools import partial
from typing import TYPE_CHECKING, ClassVar

from branchlab.core.solver import Solution
from branchlab.problems.common.events.family import TrafficProblem, TrafficSettings
from branchlab.problems.common.events.scheduling import METHODS
from branchlab.problems.trains import checker, events, generator, picture
from branchlab.problems.trains.instance import Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULATIONS = {name: partial(events.dispatch, method) for name, method in METHODS.items()}


class Trains(TrafficProblem[Line]):
    name = "trains"
    summary = "single-track dispatching with station capacities and stop-dependent running times"
    formulations = _FORMULATIONS
    schema = Line
    Size = generator.TrainsSize
    small_size: ClassVar = {"stations": 4, "trains": 4, "minutes": 50}
    Settings = TrafficSettings

    def generate(self, seed: int, size: generator.TrainsSize) -> Line:
        return generator.generate(seed, size)

    def check(self, line: Line, solution: Solution) -> float:
        return checker.delay_cost(line, solution)

    def draw(self, line: Line, solution: Solution, figure: "Figure") -> None:
        picture.train_graph(line, solution, figure)


PROBLEM = Trains()
