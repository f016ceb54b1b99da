"""Risk-averse design of a rapid transit network over a scenario tree (Cadarso, Escudero, Marin)."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from branchlab.core.solver import Solution
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.common.schemas import overridden
from branchlab.problems.transit import checker, picture, recognition
from branchlab.problems.transit.calibration import calibrate
from branchlab.problems.transit.formulations import fix_and_relax, whole_tree
from branchlab.problems.transit.futures import Outlook
from branchlab.problems.transit.generator import TransitSize, generate_transit
from branchlab.problems.transit.instance import Profile, Transit
from branchlab.problems.transit.networks import read_network

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Profile", "Transit", "calibrate"]


class TransitSettings(Outlook):
    """Limits on risk, and what completes a network's CSV files.

    Attributes
    ----------
    profiles
        Replace the instance's limits on risk.
    tree_seed
        Draws the scenario tree for a file.
    """

    profiles: list[Profile] | None = None
    tree_seed: int = Field(0, ge=0, lt=2**32)


class TransitProblem(JsonProblem[Transit]):
    name = "transit"
    summary = "rapid transit design over a scenario tree, with limits on risk"
    formulations: ClassVar = {
        "step": partial(whole_tree, False),
        "impulse": partial(whole_tree, True),
        "fix-and-relax": fix_and_relax,
    }
    schema = Transit
    writes_nulls = False
    Size = TransitSize
    small_size: ClassVar = {"stations": 4, "stages": 2, "budget": 0.4}
    Settings = TransitSettings

    def has_companions(self, path: Path) -> bool:
        return True

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: TransitSettings) -> Transit:
        return read_network(path, settings, settings.tree_seed)

    def configure(self, instance: Transit, settings: TransitSettings, source: object) -> Transit:
        return overridden(instance, settings, ["profiles"], source)

    def generate(self, seed: int, size: TransitSize) -> Transit:
        return generate_transit(seed, size)

    def check(self, instance: Transit, solution: Solution) -> float:
        return checker.check(instance, solution)

    def draw(self, instance: Transit, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = TransitProblem()
