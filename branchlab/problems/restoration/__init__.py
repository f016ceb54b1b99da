"""Restoring interdependent infrastructure networks (Karakoc, Barker, Almoghathawi)."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from branchlab.core.solver import Solution
from branchlab.files.schema import Schema
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.common.schemas import overridden
from branchlab.problems.restoration import checker, picture, recognition
from branchlab.problems.restoration.checker import assess
from branchlab.problems.restoration.crews import ByCrew, Pooled
from branchlab.problems.restoration.formulations import formulate
from branchlab.problems.restoration.front import front
from branchlab.problems.restoration.generator import RestorationSize, generate_restoration
from branchlab.problems.restoration.instance import (
    Crews,
    Emphasis,
    Goal,
    Measure,
    Periods,
    Restoration,
    Share,
)
from branchlab.problems.restoration.shelby import read_shelby

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Restoration", "assess", "front"]


class RestorationSettings(Schema):
    """What to read, and changes to the instance.

    Attributes
    ----------
    damage
        A scenario's folder among the Shelby County files.
    crews, periods
        Replace the crews of each network, and the horizon.
    goal
        What is optimised; `cost` unless the instance says otherwise.
    resilience
        The least that a plan must reach.
    measure
        Resilience is the `mean` recovery over the periods, or the `final` one; `mean` unless the
        instance says otherwise.
    social, emphasis
        Whether the social weights apply, and the factor of their exponents; true and 1 unless the
        instance says otherwise.
    """

    damage: Path | None = None
    crews: Crews | None = None
    periods: Periods | None = None
    goal: Goal | None = None
    resilience: Share | None = None
    measure: Measure | None = None
    social: bool | None = None
    emphasis: Emphasis | None = None


class RestorationProblem(JsonProblem[Restoration]):
    name = "restoration"
    summary = "repair crews on interdependent networks, with social weights"
    formulations: ClassVar = {
        "pooled": partial(formulate, Pooled),
        "crews": partial(formulate, ByCrew),
    }
    schema = Restoration
    writes_nulls = False
    Size = RestorationSize
    small_size: ClassVar = {"networks": 2, "nodes": 4, "damaged": 3, "crews": 1, "periods": 4}
    Settings = RestorationSettings

    def has_companions(self, path: Path) -> bool:
        return True

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def read_foreign(self, path: Path, settings: RestorationSettings) -> Restoration:
        return read_shelby(path, settings.damage)

    def configure(
        self, instance: Restoration, settings: RestorationSettings, source: object
    ) -> Restoration:
        if settings.crews is not None:
            networks = [n.model_copy(update={"crews": settings.crews}) for n in instance.networks]
            instance = instance.model_copy(update={"networks": networks})
        keys = ("periods", "goal", "resilience", "measure", "social", "emphasis")
        return overridden(instance, settings, keys, source)

    def generate(self, seed: int, size: RestorationSize) -> Restoration:
        return generate_restoration(seed, size)

    def check(self, instance: Restoration, solution: Solution) -> float:
        return checker.check(instance, solution)

    def draw(self, instance: Restoration, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = RestorationProblem()
