"""The interface of a problem family."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from branchlab.core.solver import Outcome, Solution, Solver, Tree
from branchlab.errors import InputError, InvalidSolution, unknown
from branchlab.files.schema import Schema

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Instance = TypeVar("Instance")

Formulation = Callable[[Any, Any, Solver], Tree | Outcome]
"""`formulation(instance, settings, solver)`.

It returns a `Tree` to be solved, or solves any number of trees with `solver.optimize` and
returns the `Outcome`.
"""


class Problem(ABC, Generic[Instance]):
    """A problem family: instances, their files, a generator, formulations and a checker.

    Attributes
    ----------
    summary
        One line for `branchlab list`.
    formulations
        By name; the first is the default.
    Size
        The keys that the generator takes.
    Settings
        The keys that the readers and formulations take. One that changes the problem itself is
        applied by `read` and `adopt`, so that the checker finds it in the instance.
    suffix
        The ending of the files that `write` makes.
    generator_version
        Raised whenever the same seed and size would give another instance.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    formulations: ClassVar[Mapping[str, Formulation]]
    Size: ClassVar[type[Schema]] = Schema
    Settings: ClassVar[type[Schema]] = Schema
    suffix: ClassVar[str] = ".json"
    generator_version: ClassVar[int] = 1

    @abstractmethod
    def read(self, path: Path, settings: Any) -> Instance:
        """Read an instance, or raise an `InputError` that names the place and the cause."""

    @abstractmethod
    def write(self, instance: Instance, path: Path) -> None:
        """Write a file that `read` reads back whole."""

    @abstractmethod
    def check(self, instance: Instance, solution: Solution) -> float:
        """The solution's objective, from the instance alone; `InvalidSolution` if infeasible."""

    def generate(self, seed: int, size: Any) -> Instance:
        raise InputError(f"problem '{self.name}' has no generator; give it files")

    def adopt(self, instance: Any, settings: Any) -> Instance:
        """An instance given as a Python object, with `settings` applied as `read` applies them."""
        return instance

    def recognises(self, path: Path, head: str) -> bool:
        """Whether a file in a foreign format, which starts with `head`, is clearly this family's.

        Files with the stamp `branchlab/NAME` are recognised without this.
        """
        return False

    def draw(self, instance: Instance, solution: Solution, figure: "Figure") -> None:
        raise InputError(f"problem '{self.name}' has no picture of a solution")

    def formulation(self, name: str | None) -> Formulation:
        if name is None:
            return next(iter(self.formulations.values()))
        if name not in self.formulations:
            raise unknown(f"{self.name} formulation", name, self.formulations)
        return self.formulations[name]


def require(condition: object, cause: str) -> None:
    """For checkers: reject the solution unless `condition` holds."""
    if not condition:
        raise InvalidSolution(cause)
