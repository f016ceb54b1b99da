"""The interface of a problem family."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from branchlab.core.solver import Outcome, Solution, Solver, Tree
from branchlab.errors import InputError, InvalidSolution, unknown
from branchlab.files.schema import Schema

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Instance = TypeVar("Instance")

HEAD_CHARACTERS = 1 << 16
"""How much of a file `Problem.recognises` is shown."""

Formulation = Callable[[Any, Any, Solver], Tree | Outcome]
"""`formulation(instance, settings, solver)`.

It returns a `Tree` to be solved, or solves any number of trees with `solver.optimize` and
returns the `Outcome`.
"""


class SolutionTable(NamedTuple):
    """A solution as rows for people and spreadsheets.

    Attributes
    ----------
    headings
        The names of the columns.
    rows
        Text, numbers, and `None` for an empty cell.
    replaces
        The keys of the solution in whose place `branchlab solve` prints the table. With none, the
        table is only saved.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    replaces: Sequence[str] = ()


class Problem(ABC, Generic[Instance]):
    """A problem family: instances, their files, a generator, formulations and a checker.

    A family whose files are JSON subclasses `JsonProblem`, which has `read` and `write`.

    Attributes
    ----------
    name
        In lower case, with hyphens.
    summary
        One line for `branchlab list`.
    formulations
        By name; the first is the default.
    Size
        The keys that the generator takes.
    small_size
        Generator keys for instances that every formulation solves in a moment, though not without
        work. Tests use them.
    Settings
        The keys that the readers and formulations take. One that changes the problem itself is
        applied by `read` and `adopt`, so that the checker finds it in the instance.
    tunable
        For `tune`: the other values to try of settings that change only the speed of a solve,
        never its problem or its exactness.
    suffix
        The ending of the files that `write` makes.
    generator_version
        Raised whenever the same seed and size would give another instance.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    formulations: ClassVar[Mapping[str, Formulation]]
    Size: ClassVar[type[Schema]] = Schema
    small_size: ClassVar[Mapping[str, Any]] = {}
    Settings: ClassVar[type[Schema]] = Schema
    tunable: ClassVar[Mapping[str, Sequence[Any]]] = {}
    suffix: ClassVar[str] = ".json"
    generator_version: ClassVar[int] = 1

    @abstractmethod
    def read(self, path: Path, settings: Any) -> Instance:
        """Read an instance.

        Parameters
        ----------
        path
            A file that `write` made, or one in a foreign format of the family.
        settings
            A `Settings`.

        Returns
        -------
        Instance
            With the settings that change the problem applied.

        Raises
        ------
        InputError
            For a bad file, naming the place and the cause.
        """

    @abstractmethod
    def write(self, instance: Instance, path: Path) -> None:
        """Write a file that `read` reads back whole.

        Parameters
        ----------
        instance
            An instance of this family.
        path
            The file to make or replace.
        """

    @abstractmethod
    def check(self, instance: Instance, solution: Solution) -> float:
        """Verify a solution from the instance alone, with no code of the formulations.

        Parameters
        ----------
        instance
            An instance of this family.
        solution
            In the problem's own terms, as in `Result.solution`.

        Returns
        -------
        float
            The solution's objective.

        Raises
        ------
        InvalidSolution
            If it is infeasible, naming the cause.
        """

    def generate(self, seed: int, size: Any) -> Instance:
        """Make an instance. A family without a generator leaves this out.

        Parameters
        ----------
        seed
            From 0 to 2**32 - 1.
        size
            A `Size`.

        Returns
        -------
        Instance
            The same one for the same seed, size and `generator_version`.
        """
        raise InputError(f"problem '{self.name}' has no generator; give it files")

    def adopt(self, instance: Any, settings: Any) -> Instance:
        """Take an instance that is given as a Python object.

        Parameters
        ----------
        instance
            Whatever the caller passed in place of a file.
        settings
            A `Settings`.

        Returns
        -------
        Instance
            With the settings applied as `read` applies them.
        """
        return instance

    def recognises(self, path: Path, head: str) -> bool:
        """Tell a file in a foreign format. One with the stamp `branchlab/NAME` needs no telling.

        Parameters
        ----------
        path
            The file, for its name.
        head
            Its first 65,536 characters; empty if it is not text.

        Returns
        -------
        bool
            Whether it is clearly this family's.
        """
        return False

    def has_companions(self, path: Path) -> bool:
        """Tell a file for which `read` may open others too, such as a table beside it.

        Those that it opens with `branchlab.files` then count as part of the instance: they travel
        to workers, and runs are made again when they change. Files that settings name always do.
        Of two families that recognise a file, one that reads others with it gets it.

        Parameters
        ----------
        path
            A file of this family.

        Returns
        -------
        bool
            Whether to read it once to find out which they are.
        """
        return False

    def draw(self, instance: Instance, solution: Solution, figure: "Figure") -> None:
        """Draw a solution. A family without a picture leaves this out.

        Parameters
        ----------
        instance
            An instance of this family.
        solution
            A feasible solution of it.
        figure
            An empty Matplotlib figure to draw on.
        """
        raise InputError(f"problem '{self.name}' has no picture of a solution")

    def tabulate(self, instance: Instance, solution: Solution) -> SolutionTable | None:
        """Lay a solution out as a table, such as an itinerary. A family may leave this out.

        Parameters
        ----------
        instance
            An instance of this family.
        solution
            A feasible solution of it.

        Returns
        -------
        SolutionTable or None
            What `branchlab solve` prints, and saves for `--solution FILE.csv`.
        """
        return None

    def explain_infeasible(self, instance: Instance) -> list[str]:
        """Say what is to blame for there being no solution. A family may leave this out.

        Parameters
        ----------
        instance
            An instance of this family that is infeasible.

        Returns
        -------
        list of str
            A sentence for each cause that can be told.
        """
        return []

    def formulation(self, name: str | None) -> Formulation:
        """Look up a formulation.

        Parameters
        ----------
        name
            A key of `formulations`, or `None` for the default.

        Returns
        -------
        Formulation
            A function of the instance, its settings and a `Solver`.
        """
        if name is None:
            return next(iter(self.formulations.values()))
        if name not in self.formulations:
            raise unknown(f"{self.name} formulation", name, self.formulations)
        return self.formulations[name]


def require(condition: object, cause: str) -> None:
    """For checkers: reject the solution unless `condition` holds."""
    if not condition:
        raise InvalidSolution(cause)
