"""The generators, the files, the checker and the picture of both relay families."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from branchlab.algorithms.randomness import seeded
from branchlab.core.solver import Solution
from branchlab.problems.common.json_problem import JsonProblem
from branchlab.problems.common.relay_networks.checker import check_design
from branchlab.problems.common.relay_networks.instance import RelayNetwork
from branchlab.problems.common.relay_networks.picture import draw_design

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RelayFamily(JsonProblem[RelayNetwork]):
    """A subclass names its generators by the `kind` of its `Size`."""

    schema = RelayNetwork
    writes_nulls = False
    directed: ClassVar[bool]
    generators: ClassVar[Mapping[str, Callable[..., RelayNetwork]]]

    def generate(self, seed: int, size: Any) -> RelayNetwork:
        return self.generators[size.kind](seeded(seed), size, directed=self.directed)

    def check(self, instance: RelayNetwork, solution: Solution) -> float:
        return check_design(instance, solution, directed=self.directed)

    def draw(self, instance: RelayNetwork, solution: Solution, figure: "Figure") -> None:
        draw_design(instance, solution, figure, directed=self.directed)
