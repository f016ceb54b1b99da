"""Endless streams of models: Ecole's generators, any branchlab family, and folders of files."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from branchlab.core.problem import Problem
from branchlab.envs.model import Model
from branchlab.envs.seeding import RandomGenerator, spawn_random_generator, takes_random_engine
from branchlab.errors import InputError, unknown
from branchlab.files.schema import validate
from branchlab.instances.loading import generate
from branchlab.problems.registry import get_problem

Choice = TypeVar("Choice", bound=StrEnum)
Kind = TypeVar("Kind", bound=type)


def _choice(options: type[Choice], value: str, what: str) -> Choice:
    if value not in options.__members__:
        raise unknown(what, str(value), options.__members__)
    return options[value]


def _either_name(generator: Kind) -> Kind:
    """Let the constructor take `random_engine` for `rng`."""
    generator.__init__ = takes_random_engine(generator.__init__)  # type: ignore[misc]
    return generator


class IteratorExhausted(StopIteration):
    """A generator has given all its models."""


class InstanceGenerator(ABC):
    """An iterator of models. It keeps its own copy of the random generator that it is given."""

    rng: Any

    def _keep(self, rng: RandomGenerator | None) -> None:
        self.rng = spawn_random_generator() if rng is None else copy.copy(rng)

    def seed(self, seed: int) -> None:
        """Fix the models that follow.

        Parameters
        ----------
        seed
            The same seed gives the same models.
        """
        self.rng.seed(seed)

    def __iter__(self) -> Self:
        return self

    @abstractmethod
    def __next__(self) -> Model: ...

    @classmethod
    def generate_instance(cls, *arguments: Any, **keywords: Any) -> Model:
        """Make one model without keeping a generator.

        Parameters
        ----------
        *arguments, **keywords
            Those of the constructor. The `rng` among them is advanced.

        Returns
        -------
        Model
            The first that such a generator gives.
        """
        generator = cls(*arguments, **keywords)
        for argument in (*arguments, *keywords.values()):
            if isinstance(argument, RandomGenerator):
                generator.rng = argument
        return next(generator)


class FamilyGenerator(InstanceGenerator):
    """Instances of any branchlab family, in one of its formulations.

    Parameters
    ----------
    problem, formulation, settings
        As for `branchlab.solve`.
    rng
        The source of seeds, which is copied; by default a new one from `spawn_random_generator`.
    **size
        The keys of the family's generator, as for `branchlab.generate`.
    """

    def __init__(
        self,
        problem: str | Problem,
        formulation: str | None = None,
        settings: Mapping[str, Any] | None = None,
        rng: RandomGenerator | None = None,
        **size: Any,
    ) -> None:
        self.problem = get_problem(problem)
        self.formulation, self.settings, self.size = formulation, settings, size
        self.problem.formulation(formulation)
        validate(self.problem.Size, size, f"{self.problem.name} generator")
        self._keep(rng)

    def __next__(self) -> Model:
        instance = generate(self.problem, self.rng(), **self.size)
        return Model.from_instance(instance, self.problem, self.formulation, self.settings)


class _Renamed(InstanceGenerator):
    """A family under the argument names of Ecole; `_keys` gives the family's own for each."""

    _problem: ClassVar[str]
    _keys: ClassVar[Mapping[str, str]]

    def __post_init__(self) -> None:
        self._keep(self.rng)

    def __next__(self) -> Model:
        size = {key: _plain(getattr(self, argument)) for argument, key in self._keys.items()}
        return FamilyGenerator.generate_instance(self._problem, rng=self.rng, **size)


def _plain(value: Any) -> Any:
    """Enums, NumPy numbers and lists as the values that a family's `Size` takes."""
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    if isinstance(value, StrEnum):
        return value.value
    return value.item() if hasattr(value, "item") else value


@_either_name
@dataclass(eq=False)
class SetCoverGenerator(_Renamed):
    """The family `setcover`.

    Attributes
    ----------
    n_rows, n_cols
        The elements to cover, and the sets that cover them.
    density
        The share of the matrix that is not zero.
    max_coef
        The greatest cost of a set.
    rng
        The source of seeds, which is copied; by default a new one from `spawn_random_generator`.
    """

    n_rows: int = 500
    n_cols: int = 1000
    density: float = 0.05
    max_coef: int = 100
    rng: Any = field(default=None, repr=False)

    _problem = "setcover"
    _keys: ClassVar = {
        "n_rows": "rows",
        "n_cols": "columns",
        "density": "density",
        "max_coef": "max_cost",
    }


@_either_name
@dataclass(eq=False)
class CombinatorialAuctionGenerator(_Renamed):
    """The family `auction`.

    Attributes
    ----------
    n_items, n_bids
        The items on sale, and the bids for bundles of them.
    min_value, max_value
        The range of an item's common resale value.
    value_deviation
        How far a bidder's own value may differ from that, as a share of `max_value`.
    add_item_prob
        The chance that a bundle grows by one more item.
    max_n_sub_bids
        The most substitute bids of one bidder.
    additivity
        Above 0 a bundle is worth more than its items, and below 0 less.
    budget_factor
        The highest price of a substitute, as a multiple of the first bid's.
    resale_factor
        The least resale value of a substitute, as a multiple of the first bid's.
    integers
        Whether prices are whole numbers.
    warnings
        Accepted for Ecole's sake; skipped bundles are never reported.
    rng
        The source of seeds, which is copied; by default a new one from `spawn_random_generator`.
    """

    n_items: int = 100
    n_bids: int = 500
    min_value: int = 1
    max_value: int = 100
    value_deviation: float = 0.5
    add_item_prob: float = 0.65
    max_n_sub_bids: int = 5
    additivity: float = 0.2
    budget_factor: float = 1.5
    resale_factor: float = 0.5
    integers: bool = False
    warnings: bool = False
    rng: Any = field(default=None, repr=False)

    _problem = "auction"
    _keys: ClassVar = {
        "n_items": "items",
        "n_bids": "bids",
        "min_value": "min_value",
        "max_value": "max_value",
        "value_deviation": "value_deviation",
        "add_item_prob": "add_item_probability",
        "max_n_sub_bids": "max_substitutes",
        "additivity": "additivity",
        "budget_factor": "budget_factor",
        "resale_factor": "resale_factor",
        "integers": "integer_prices",
    }


@_either_name
@dataclass(eq=False)
class CapacitatedFacilityLocationGenerator(_Renamed):
    """The family `facility`. Intervals leave out their upper end.

    Attributes
    ----------
    n_customers, n_facilities
        Their numbers.
    continuous_assignment
        Whether a customer's demand may be split among facilities.
    ratio
        The total capacity over the total demand.
    demand_interval, capacity_interval
        The ranges that demands and, before scaling to `ratio`, capacities are drawn from.
    fixed_cost_cste_interval, fixed_cost_scale_interval
        The ranges of a fixed cost's constant, and of its factor on the root of the capacity.
    rng
        The source of seeds, which is copied; by default a new one from `spawn_random_generator`.
    """

    n_customers: int = 100
    n_facilities: int = 100
    continuous_assignment: bool = True
    ratio: float = 5.0
    demand_interval: tuple[int, int] = (5, 36)
    capacity_interval: tuple[int, int] = (10, 161)
    fixed_cost_cste_interval: tuple[int, int] = (0, 91)
    fixed_cost_scale_interval: tuple[int, int] = (100, 111)
    rng: Any = field(default=None, repr=False)

    _problem = "facility"
    _keys: ClassVar = {
        "n_customers": "customers",
        "n_facilities": "facilities",
        "continuous_assignment": "continuous_assignment",
        "ratio": "ratio",
        "demand_interval": "demand",
        "capacity_interval": "capacity",
        "fixed_cost_cste_interval": "fixed_cost",
        "fixed_cost_scale_interval": "fixed_cost_scale",
    }


@_either_name
@dataclass(eq=False)
class IndependentSetGenerator(_Renamed):
    """The family `indset`.

    Attributes
    ----------
    n_nodes
        The size of the graph.
    graph_type
        `barabasi_albert` or `erdos_renyi`.
    edge_probability
        The chance of each edge of an Erdos-Renyi graph.
    affinity
        The edges of each new node of a Barabasi-Albert graph.
    rng
        The source of seeds, which is copied; by default a new one from `spawn_random_generator`.
    """

    class GraphType(StrEnum):
        barabasi_albert = "barabasi_albert"
        erdos_renyi = "erdos_renyi"

    barabasi_albert, erdos_renyi = GraphType.barabasi_albert, GraphType.erdos_renyi

    n_nodes: int = 500
    graph_type: str = GraphType.barabasi_albert
    edge_probability: float = 0.25
    affinity: int = 4
    rng: Any = field(default=None, repr=False)

    _problem = "indset"
    _keys: ClassVar = {
        "n_nodes": "nodes",
        "graph_type": "graph",
        "edge_probability": "edge_probability",
        "affinity": "affinity",
    }

    def __post_init__(self) -> None:
        self.graph_type = _choice(self.GraphType, self.graph_type, "graph type")
        super().__post_init__()


@_either_name
class FileGenerator(InstanceGenerator):
    """The files of a folder, hidden ones aside, in random order.

    Parameters
    ----------
    directory
        The folder, which is listed once.
    recursive
        Whether the files of its subfolders count too.
    sampling_mode
        `replace` draws each file independently, `remove` ends after each has come once, and
        `remove_and_repeat` then starts again.
    rng
        The source of seeds, which is copied; by default a new one from `spawn_random_generator`.
    **options
        `problem`, `formulation` and `settings`, as for `branchlab.solve`.
    """

    class SamplingMode(StrEnum):
        replace = "replace"  # type: ignore[assignment]
        remove = "remove"
        remove_and_repeat = "remove_and_repeat"

    def __init__(
        self,
        directory: str | PathLike[str] = "instances",
        recursive: bool = True,
        sampling_mode: str = SamplingMode.remove_and_repeat,
        rng: RandomGenerator | None = None,
        **options: Any,
    ) -> None:
        if not Path(directory).is_dir():
            raise InputError(f"{directory}: no such folder")
        self.directory, self.recursive, self.options = directory, recursive, options
        self.sampling_mode = _choice(self.SamplingMode, sampling_mode, "sampling mode")
        self._files = sorted(self._list())
        self._left = list(self._files)
        self._keep(rng)

    def _list(self) -> list[Path]:
        files, seen = [], set()
        for folder, inner, names in os.walk(self.directory, followlinks=True):
            if (real := Path(folder).resolve()) in seen:  # a loop of links
                inner.clear()
                continue
            seen.add(real)
            inner[:] = sorted(name for name in inner if self.recursive and name[0] != ".")
            files += [Path(folder, name) for name in names if name[0] != "."]
        return [path for path in files if path.is_file()]

    def seed(self, seed: int) -> None:
        self._left = list(self._files)
        super().seed(seed)

    def __next__(self) -> Model:
        if not self._left and self.sampling_mode == "remove_and_repeat":
            self._left = list(self._files)
        if not self._left:
            raise IteratorExhausted
        position = self.rng.below(len(self._left))
        replace = self.sampling_mode == "replace"
        path = self._left[position] if replace else self._left.pop(position)
        return Model.from_instance(path, **self.options) if self.options else Model.from_file(path)
