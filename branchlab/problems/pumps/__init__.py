"""Pump scheduling in drinking water networks (Bonvin, Demassey)."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from branchlab.core.solver import Solution
from branchlab.files.schema import validate
from branchlab.files.text import read_text
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.common.schemas import overridden
from branchlab.problems.pumps import bonvin, checker, epanet, picture, recognition
from branchlab.problems.pumps.approximation import configuration_lp
from branchlab.problems.pumps.formulations import FORMULATIONS, Method
from branchlab.problems.pumps.generator import WaterworksSize, generate_waterworks
from branchlab.problems.pumps.instance import Number, Starts, Steps, Waterworks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Waterworks", "configuration_lp"]

_PROFILE = "Profile_5d_30m.csv"


class PumpSettings(Method, bonvin.Reading):
    """Changes to the instance's limits.

    Attributes
    ----------
    pressure
        Replaces the least pressure.
    starts
        Replaces the most starts of a pump in a day.
    shortest_run, shortest_rest
        Replace the fewest steps that a pump runs, and rests.
    """

    pressure: Number | None = None
    starts: Starts | None = None
    shortest_run: Steps | None = None
    shortest_rest: Steps | None = None


class Pumps(JsonProblem[Waterworks]):
    name = "pumps"
    summary = "pump scheduling in a water network, checked by hydraulic simulation"
    formulations: ClassVar = FORMULATIONS
    schema = Waterworks
    writes_nulls = False
    Size = WaterworksSize
    small_size: ClassVar = {"tanks": 1, "parallel": 1, "steps": 5}
    Settings = PumpSettings
    tunable: ClassVar = {"start": [False]}

    def has_companions(self, path: Path) -> bool:
        return True

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: PumpSettings) -> Waterworks:
        if folder := recognition.folder_of(path):
            profile = (
                path if path != folder and path.name.startswith("Profile") else folder / _PROFILE
            )
            fields = bonvin.read_folder(folder, profile, settings)
        elif recognition.is_epanet(read_text(path)):
            fields = epanet.read_epanet(path)
        else:
            fields = bonvin.read_file(path, settings)
        return validate(Waterworks, fields, path)

    def configure(self, works: Waterworks, settings: PumpSettings, source: object) -> Waterworks:
        keys = ("pressure", "starts", "shortest_run", "shortest_rest")
        return overridden(works, settings, keys, source)

    def generate(self, seed: int, size: WaterworksSize) -> Waterworks:
        return generate_waterworks(seed, size)

    def check(self, instance: Waterworks, solution: Solution) -> float:
        return checker.simulate(instance, solution).cost

    def draw(self, instance: Waterworks, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = Pumps()
