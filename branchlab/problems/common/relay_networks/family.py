"""The generators, the files, the checker and the picture of both relay families."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from branchlab.algorithms.randomness import seeded
from branchlab.core.problem import Problem
from branchlab.core.solver import Solution
from branchlab.files.documents import read_stamped, write_stamped
from branchlab.files.schema import validate
from branchlab.problems.common.relay_networks.checker import check_design
from branchlab.problems.common.relay_networks.instance import RelayNetwork
from branchlab.problems.common.relay_networks.picture import draw_design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT_VERSION = 1


class RelayFamily(Problem[RelayNetwork]):
    """A subclass names its generators by the `kind` of its `Size`."""

    directed: ClassVar[bool]
    generators: ClassVar[Mapping[str, Callable[..., RelayNetwork]]]

    def generate(self, seed: int, size: Any) -> RelayNetwork:
        return self.generators[size.kind](seeded(seed), size, directed=self.directed)

    def read(self, path: Path, settings: Any) -> RelayNetwork:
        return validate(RelayNetwork, read_stamped(path, self.name, _FORMAT_VERSION), path)

    def adopt(self, instance: Any, settings: Any) -> RelayNetwork:
        """A `RelayNetwork`, or a dictionary with its fields."""
        return validate(RelayNetwork, instance, f"{self.name} instance")

    def write(self, instance: RelayNetwork, path: Path) -> None:
        write_stamped(path, self.name, _FORMAT_VERSION, instance.model_dump(exclude_none=True))

    def check(self, instance: RelayNetwork, solution: Solution) -> float:
        return check_design(instance, solution, directed=self.directed)

    def draw(self, instance: RelayNetwork, solution: Solution, figure: "Figure") -> None:
        draw_design(instance, solution, figure, directed=self.directed)
