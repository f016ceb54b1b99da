"""The hotspot problem: hold flights on the ground so that no sector is overfilled."""

from typing import TYPE_CHECKING, ClassVar

from branchlab.core.solver import Solution
from branchlab.problems.common.events.family import TrafficProblem
from branchlab.problems.common.events.pool import Pool
from branchlab.problems.common.events.row_model import RowModel
from branchlab.problems.hotspot import checker, generator, picture
from branchlab.problems.hotspot.formulations import FORMULATIONS, HotspotSettings
from branchlab.problems.hotspot.instance import Airspace
from branchlab.problems.hotspot.simulation import Simulation, row_samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Airspace", "Pool", "RowModel", "Simulation", "row_samples"]


class Hotspot(TrafficProblem[Airspace]):
    name = "hotspot"
    summary = "air traffic hotspots, static or minute by minute with a pool of rows"
    formulations = FORMULATIONS
    schema = Airspace
    Size = generator.HotspotSize
    small_size: ClassVar = {"flights": 12, "grid": 3, "minutes": 30}
    Settings = HotspotSettings

    def generate(self, seed: int, size: generator.HotspotSize) -> Airspace:
        return generator.generate(seed, size)

    def check(self, airspace: Airspace, solution: Solution) -> float:
        return checker.delay_cost(airspace, solution)

    def draw(self, airspace: Airspace, solution: Solution, figure: "Figure") -> None:
        picture.sector_loads(airspace, solution, figure)


PROBLEM = Hotspot()
