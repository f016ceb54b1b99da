"""The time-dependent travelling salesman problem (Hansknecht, Joormann and Stiller)."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from branchlab.core.problem import SolutionTable
from branchlab.core.solver import Solution
from branchlab.files.text import read_text, suffix
from branchlab.problems.common import blame
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.tdtsp import checker, formats, generator, itinerary, picture, recognition
from branchlab.problems.tdtsp.clock import time_text
from branchlab.problems.tdtsp.formats import documents
from branchlab.problems.tdtsp.formats.arrays import from_array
from branchlab.problems.tdtsp.formulations import FORMULATIONS
from branchlab.problems.tdtsp.graph.network import build_network
from branchlab.problems.tdtsp.instance import Curves, Speeds, Table, Tdtsp
from branchlab.problems.tdtsp.settings import TdtspSettings
from branchlab.problems.tdtsp.validation import prepare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Curves", "Speeds", "Table", "Tdtsp"]


class TdtspProblem(JsonProblem[Tdtsp]):
    name = "tdtsp"
    summary = "time-dependent travelling salesman, with or without time windows"
    formulations = FORMULATIONS
    Size = generator.TdtspSize
    small_size: ClassVar = {"n": 6, "horizon": 200}
    Settings = TdtspSettings
    tunable: ClassVar = {
        "labels": (10_000, 400_000),
        "cells": (250, 3000),
        "ng_size": (0, 6),
        "columns": (10, 75),
        "smoothing": (0.5, 0.85),
        "early_stop": (0.001, 0.015),
    }
    suffix = ".json.gz"

    def read_foreign(self, path: Path, settings: TdtspSettings) -> Tdtsp:
        return formats.read_foreign(path, settings)

    def from_document(self, document: dict[str, Any], path: Path) -> Tdtsp:
        return documents.from_own_fields(document, path)

    def from_foreign_document(self, document: dict[str, Any], path: Path) -> Tdtsp:
        return documents.from_fields(document, path)

    def to_document(self, instance: Tdtsp) -> dict[str, Any]:
        return documents.to_fields(instance)

    def configure(self, instance: Tdtsp, settings: TdtspSettings, source: object) -> Tdtsp:
        return prepare(instance, settings, source)

    def adopt(self, instance: Any, settings: TdtspSettings) -> Tdtsp:
        """A `Tdtsp`, or an array of travel times."""
        if not isinstance(instance, Tdtsp):
            return prepare(from_array(instance, settings, "the array"), settings, "the array")
        return prepare(instance, settings, instance.name)

    def check(self, instance: Tdtsp, solution: Solution) -> float:
        return checker.check(instance, solution)

    def generate(self, seed: int, size: generator.TdtspSize) -> Tdtsp:
        return generator.generate(seed, size)

    def has_companions(self, path: Path) -> bool:
        return suffix(path) == ".json" and '"atf_path"' in read_text(path)

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)

    def draw(self, instance: Tdtsp, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)

    def tabulate(self, instance: Tdtsp, solution: Solution) -> SolutionTable:
        return itinerary.tabulate(instance, solution)

    def explain_infeasible(self, instance: Tdtsp) -> list[str]:
        names = [instance.label(vertex) for vertex in (instance.depot, *instance.customers)]
        return blame.causes(
            build_network(instance), names, lambda t: time_text(instance.clock, instance.start + t)
        )


PROBLEM = TdtspProblem()
