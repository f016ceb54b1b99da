"""The rooted distance-constrained minimum spanning tree."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from branchlab.algorithms.refinement import RefinementSearch
from branchlab.core.problem import Formulation, Problem
from branchlab.core.solver import Outcome, Solution, Solver
from branchlab.files.documents import read_stamped, write_stamped
from branchlab.files.schema import validate
from branchlab.problems.common.rooted import methods
from branchlab.problems.common.rooted.methods import LayeredSettings, Method
from branchlab.problems.dcmst.checker import check_tree, distances
from branchlab.problems.dcmst.design import Arborescence
from branchlab.problems.dcmst.instance import Dcmst, DcmstSize, Edge, generate_dcmst

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Dcmst", "Edge"]

_VERSION = 1


def _formulation(method: Method[Arborescence]) -> Formulation:
    def formulate(instance: Dcmst, settings: LayeredSettings, solver: Solver) -> Outcome:
        design = Arborescence.of(instance)
        return methods.run(method, design, settings, RefinementSearch(solver, design.step))

    return formulate


class DcmstProblem(Problem[Dcmst]):
    name = "dcmst"
    summary = "rooted distance-constrained minimum spanning tree, on refined layered graphs"
    formulations: ClassVar[Mapping[str, Formulation]] = {
        "ira": _formulation(methods.ira),
        "one-tree": _formulation(methods.one_tree),
        "layered": _formulation(methods.layered),
        "compact": _formulation(methods.compact),
    }
    Size = DcmstSize
    Settings = LayeredSettings

    def read(self, path: Path, settings: LayeredSettings) -> Dcmst:
        return validate(Dcmst, read_stamped(path, self.name, _VERSION), path)

    def adopt(self, instance: Any, settings: LayeredSettings) -> Dcmst:
        return validate(Dcmst, instance, "dcmst instance")

    def write(self, instance: Dcmst, path: Path) -> None:
        write_stamped(path, self.name, _VERSION, instance.model_dump(exclude_none=True))

    def generate(self, seed: int, size: DcmstSize) -> Dcmst:
        return generate_dcmst(seed, size)

    def check(self, instance: Dcmst, solution: Solution) -> float:
        return check_tree(instance, solution)

    def draw(self, instance: Dcmst, solution: Solution, figure: "Figure") -> None:
        distance, axes = distances(instance, solution), figure.subplots()
        angles = np.linspace(0, 2 * np.pi, instance.vertices, endpoint=False)
        points = np.array(instance.points or np.column_stack([np.cos(angles), np.sin(angles)]))
        for ends in solution["edges"]:
            axes.plot(*points[ends].T, color="grey", zorder=1)
        shades = [distance[vertex] for vertex in range(instance.vertices)]
        dots = axes.scatter(*points.T, c=shades, vmin=0, vmax=instance.limit, zorder=2)
        axes.plot(*points[0], "r*", markersize=16)
        axes.set(aspect="equal", title=f"Tree of cost {check_tree(instance, solution):g}")
        figure.colorbar(dots, label=f"distance from the root (limit {instance.limit:g})")


PROBLEM = DcmstProblem()
