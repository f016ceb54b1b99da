"""The rooted distance-constrained minimum spanning tree."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from branchlab.algorithms.refinement import RefinementSearch
from branchlab.core.problem import Formulation
from branchlab.core.solver import Outcome, Solution, Solver
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.common.rooted import methods
from branchlab.problems.common.rooted.methods import LAYERED_TUNABLE, LayeredSettings, Method
from branchlab.problems.dcmst import picture
from branchlab.problems.dcmst.checker import check_tree
from branchlab.problems.dcmst.design import Arborescence
from branchlab.problems.dcmst.instance import Dcmst, DcmstSize, Edge, generate_dcmst

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PROBLEM", "Dcmst", "Edge"]


def _formulation(method: Method[Arborescence]) -> Formulation:
    def formulate(instance: Dcmst, settings: LayeredSettings, solver: Solver) -> Outcome:
        design = Arborescence.of(instance)
        return methods.run(method, design, settings, RefinementSearch(solver, design.step))

    return formulate


class DcmstProblem(JsonProblem[Dcmst]):
    name = "dcmst"
    summary = "rooted distance-constrained minimum spanning tree, on refined layered graphs"
    formulations: ClassVar[Mapping[str, Formulation]] = {
        "ira": _formulation(methods.ira),
        "one-tree": _formulation(methods.one_tree),
        "layered": _formulation(methods.layered),
        "compact": _formulation(methods.compact),
    }
    schema = Dcmst
    writes_nulls = False
    Size = DcmstSize
    small_size: ClassVar = {"vertices": 7, "longest": 10}
    Settings = LayeredSettings
    tunable: ClassVar = LAYERED_TUNABLE

    def generate(self, seed: int, size: DcmstSize) -> Dcmst:
        return generate_dcmst(seed, size)

    def check(self, instance: Dcmst, solution: Solution) -> float:
        return check_tree(instance, solution)

    def draw(self, instance: Dcmst, solution: Solution, figure: "Figure") -> None:
        picture.draw(instance, solution, figure)


PROBLEM = DcmstProblem()
