"""Functions that read something from each state of an episode, and nests of them."""

import numbers
import time
from collections.abc import Mapping
from enum import StrEnum
from typing import Any, Protocol

from branchlab.envs.model import Model
from branchlab.errors import InputError


class DefaultType(StrEnum):
    """As a function, the environment's usual one; as an action, the solver's own choice."""

    Default = "Default"

    def __repr__(self) -> str:
        return "Default"


Default = DefaultType.Default


class DataFunction(Protocol):
    """An observation, a reward or an information function."""

    def before_reset(self, model: Model) -> None:
        """Begin an episode; the model is not yet being solved."""

    def extract(self, model: Model, done: bool) -> Any:
        """Read the current state. This is called once for each state."""


class Stateless:
    """A base for functions that remember nothing between states."""

    def before_reset(self, model: Model) -> None:
        """There is nothing to forget."""


class ConstantFunction(Stateless):
    """Always the same value."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def extract(self, model: Model, done: bool) -> Any:
        return self.value


class NoneFunction(Stateless):
    """Always `None`."""

    def extract(self, model: Model, done: bool) -> None:
        return None


class NoInformation(Stateless):
    """Always an empty dictionary."""

    def extract(self, model: Model, done: bool) -> dict[str, Any]:
        return {}


class VectorFunction:
    """The list of the values of several functions."""

    def __init__(self, *functions: DataFunction) -> None:
        self.functions = functions

    def before_reset(self, model: Model) -> None:
        for function in self.functions:
            function.before_reset(model)

    def extract(self, model: Model, done: bool) -> list[Any]:
        return [function.extract(model, done) for function in self.functions]


class MapFunction:
    """The dictionary of the values of several named functions."""

    def __init__(
        self, functions: Mapping[Any, DataFunction] | None = None, /, **named: Any
    ) -> None:
        everything = {**(functions or {}), **named}
        self.names, self.values = list(everything), VectorFunction(*everything.values())

    def before_reset(self, model: Model) -> None:
        self.values.before_reset(model)

    def extract(self, model: Model, done: bool) -> dict[Any, Any]:
        return dict(zip(self.names, self.values.extract(model, done), strict=True))


def now(wall: bool) -> float:
    """Seconds on the wall clock, or of the whole process's CPU time."""
    return time.perf_counter() if wall else time.process_time()


class TimedFunction:
    """The seconds that a function takes to extract its value, in place of that value."""

    def __init__(self, func: DataFunction | None = None, wall: bool = False) -> None:
        self.function, self.wall = NoneFunction() if func is None else func, wall

    def before_reset(self, model: Model) -> None:
        self.function.before_reset(model)

    def extract(self, model: Model, done: bool) -> float:
        start = now(self.wall)
        self.function.extract(model, done)
        return now(self.wall) - start


def parse(something: Any, default: Any) -> Any:
    """One function from any nest of tuples, lists and dicts of functions, numbers and `None`."""
    if isinstance(something, str) and something == Default:
        if default is None:
            raise InputError("there is no default function here")
        return parse(default, None)
    if something is None:
        return NoneFunction()
    if isinstance(something, numbers.Number):
        return ConstantFunction(something)
    if isinstance(something, tuple | list):
        return VectorFunction(*(parse(part, default) for part in something))
    if isinstance(something, dict):
        return MapFunction({name: parse(part, default) for name, part in something.items()})
    if isinstance(something, type):
        raise InputError(f"{something.__name__} is a class; pass {something.__name__}()")
    if not (hasattr(something, "before_reset") and hasattr(something, "extract")):
        raise InputError(f"{something!r} needs the methods `before_reset` and `extract`")
    return something
