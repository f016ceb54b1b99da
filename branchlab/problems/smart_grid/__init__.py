"""New lines in a radial grid, so that prosumers can share energy (Carroll, Requejo)."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from branchlab.core.solver import Solution
from branchlab.files.schema import Schema
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.common.schemas import Amount, overridden
from branchlab.problems.smart_grid import checker, picture, recognition
from branchlab.problems.smart_grid.benders import benders
from branchlab.problems.smart_grid.community import QUARTERS
from branchlab.problems.smart_grid.compact import compact
from branchlab.problems.smart_grid.generator import GridSize, generate_grid
from branchlab.problems.smart_grid.instance import Grid, Loss
from branchlab.problems.smart_grid.opendss import read_feeder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Grid"]


class GridSettings(Schema):
    """Changes to the instance, and the users of an OpenDSS feeder.

    Attributes
    ----------
    line_cost
        Replaces the cost for each unit of distance, which for OpenDSS is 100.
    loss
        Replaces the share that is drawn on top of each deficit, which is usually 0.08.
    triangles
        Whether the paper's clique rows hold: no three consumers are all joined. They can cut off
        the optimum.
    periods
        For OpenDSS: the parts of the day.
    prosumers, prosumer_seed
        For OpenDSS: the share, and the choice, of the users with panels.
    """

    line_cost: Amount | None = None
    loss: Loss | None = None
    triangles: bool | None = None
    periods: int = Field(4, ge=1, le=QUARTERS)
    prosumers: float = Field(0.25, ge=0, le=1)
    prosumer_seed: int = Field(0, ge=0, lt=2**32)


class SmartGrid(JsonProblem[Grid]):
    name = "smart-grid"
    summary = "new lines in a low-voltage grid with prosumers, over the periods of a day"
    formulations: ClassVar = {"benders": benders, "compact": compact}
    schema = Grid
    writes_nulls = False
    Size = GridSize
    small_size: ClassVar = {"buses": 7, "periods": 3, "line_cost": 8}
    Settings = GridSettings

    def has_companions(self, path: Path) -> bool:
        return True

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: GridSettings) -> Grid:
        return read_feeder(path, settings.periods, settings.prosumers, settings.prosumer_seed)

    def configure(self, instance: Grid, settings: GridSettings, source: object) -> Grid:
        return overridden(instance, settings, ("line_cost", "loss", "triangles"), source)

    def generate(self, seed: int, size: GridSize) -> Grid:
        return generate_grid(seed, size)

    def check(self, instance: Grid, solution: Solution) -> float:
        return checker.check(instance, solution)

    def draw(self, instance: Grid, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = SmartGrid()
