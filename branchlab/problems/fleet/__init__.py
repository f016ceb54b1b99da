"""Airline fleet assignment under uncertain demand (Silva, Poss)."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from branchlab.algorithms.randomness import seeded
from branchlab.core.solver import Solution
from branchlab.errors import InputError
from branchlab.files.schema import validate
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.common.schemas import overridden
from branchlab.problems.fleet import checker, ifam_json, picture, recognition
from branchlab.problems.fleet.ambiguity import Ambiguity, with_model
from branchlab.problems.fleet.demand import out_of_sample, random_days
from branchlab.problems.fleet.formulations import by_duality, formulate, in_one_tree, in_rounds
from branchlab.problems.fleet.generator import AirlineSize, generate_airline
from branchlab.problems.fleet.instance import Airline, ModelName
from branchlab.problems.fleet.roadef import read_roadef

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Airline", "out_of_sample"]


class FleetSettings(Ambiguity):
    """Changes to the instance.

    Attributes
    ----------
    model
        Writes the instance's uncertainty anew from its history, for this model.
    cyclic
        Replaces whether the aircraft must end the day where they began.
    days, days_seed
        Draw a history of so many days, and three times as many to hold out.
    """

    model: ModelName | None = None
    cyclic: bool | None = None
    days: int | None = Field(None, ge=2, le=10_000)
    days_seed: int = Field(0, ge=0, lt=2**32)


class FleetAssignment(JsonProblem[Airline]):
    name = "fleet"
    summary = "airline fleet assignment: deterministic, robust or distributionally robust"
    formulations: ClassVar = {
        "dual": partial(formulate, by_duality),
        "rows": partial(formulate, in_rounds),
        "one-tree": partial(formulate, in_one_tree),
    }
    schema = Airline
    writes_nulls = False
    Size = AirlineSize
    small_size: ClassVar = {"spokes": 2, "trips": 2, "connections": 1, "history": 3, "holdout": 2}
    Settings = FleetSettings

    def has_companions(self, path: Path) -> bool:
        return True

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: FleetSettings) -> Airline:
        return validate(Airline, read_roadef(path), path)

    def from_foreign_document(self, document: dict[str, Any], path: Path) -> Airline:
        return validate(Airline, ifam_json.airline_fields(document, path), path)

    def configure(self, airline: Airline, settings: FleetSettings, source: object) -> Airline:
        airline, model = overridden(airline, settings, ["cyclic"], source), settings.model
        idle = settings.model_fields_set & Ambiguity.model_fields.keys()
        if idle and model is None:
            raise InputError(f"{source}: '{min(idle)}' has an effect only together with 'model'")
        if settings.days is not None:
            means = [itinerary.demand for itinerary in airline.itineraries]
            days = random_days(seeded(settings.days_seed), means, settings.days, 3 * settings.days)
            airline = airline.model_copy(update=days)
        return airline if model is None else with_model(airline, model, settings, source)

    def generate(self, seed: int, size: AirlineSize) -> Airline:
        return generate_airline(seed, size)

    def check(self, instance: Airline, solution: Solution) -> float:
        return checker.check(instance, solution)

    def draw(self, instance: Airline, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = FleetAssignment()
