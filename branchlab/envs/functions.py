"""Functions that read something from each state of an episode, and nests of them."""

import numbers
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import StrEnum
from typing import Any, Protocol

from branchlab import jit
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


class Stateless(ABC):
    """A base for functions that remember nothing between states."""

    def before_reset(self, model: Model) -> None:  # noqa: B027  (empty on purpose)
        """Begin an episode; there is nothing to forget.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.
        """

    @abstractmethod
    def extract(self, model: Model, done: bool) -> Any:
        """Read the current state.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        object
            What the class describes. An observation is `None` in a state that does not have it.
        """


class ConstantFunction(Stateless):
    """Always the same value.

    Parameters
    ----------
    value
        What `extract` returns.
    """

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
    """The list of the values of several functions.

    Parameters
    ----------
    *functions
        They are evaluated in this order.
    """

    def __init__(self, *functions: DataFunction) -> None:
        self.functions = functions

    def before_reset(self, model: Model) -> None:
        """Begin an episode in each function.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.
        """
        for function in self.functions:
            function.before_reset(model)

    def extract(self, model: Model, done: bool) -> list[Any]:
        """Evaluate each function.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        list
            Their values, in order.
        """
        return [function.extract(model, done) for function in self.functions]


class MapFunction:
    """The dictionary of the values of several named functions.

    Parameters
    ----------
    functions
        The functions by keys of any type.
    **named
        Further ones by name.
    """

    def __init__(
        self, functions: Mapping[Any, DataFunction] | None = None, /, **named: Any
    ) -> None:
        everything = {**(functions or {}), **named}
        self.names, self.values = list(everything), VectorFunction(*everything.values())

    def before_reset(self, model: Model) -> None:
        """Begin an episode in each function.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.
        """
        self.values.before_reset(model)

    def extract(self, model: Model, done: bool) -> dict[Any, Any]:
        """Evaluate each function.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        dict
            Their values, under their keys.
        """
        return dict(zip(self.names, self.values.extract(model, done), strict=True))


def now(wall: bool) -> float:
    """Seconds on the wall clock, or of CPU time in the process and its forked experts."""
    return time.perf_counter() if wall else jit.process_seconds()


class TimedFunction:
    """The seconds that a function takes to extract its value, in place of that value.

    Parameters
    ----------
    func
        The function to time; by default one that does nothing.
    wall
        Measure real time, and not the CPU time of the process and its forked experts.
    """

    def __init__(self, func: DataFunction | None = None, wall: bool = False) -> None:
        self.function, self.wall = NoneFunction() if func is None else func, wall

    def before_reset(self, model: Model) -> None:
        """Begin an episode in the function; this is not timed.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.
        """
        self.function.before_reset(model)

    def extract(self, model: Model, done: bool) -> float:
        """Evaluate the function, and drop its value.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        float
            The seconds that it took.
        """
        start = now(self.wall)
        self.function.extract(model, done)
        return now(self.wall) - start


def parse(something: Any, default: Any) -> Any:
    """One function from any nest of tuples, lists and dicts of functions, numbers and `None`.

    Parameters
    ----------
    something
        The nest. `Default`, or "default" as in Ecole 0.7, may stand anywhere in it.
    default
        What `Default` stands for; with `None`, `Default` is refused.

    Returns
    -------
    DataFunction
        Its values have the nest's shape, with lists for tuples.
    """
    if isinstance(something, str) and something in (Default, "default"):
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
