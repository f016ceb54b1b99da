"""Rewards: what has happened since the previous state. They combine like numbers."""

import math
import numbers
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from branchlab.envs.functions import VectorFunction, now
from branchlab.envs.model import Model
from branchlab.envs.solves import INFINITY

BoundFunction = Callable[[Model], tuple[float, float]]

_MATH_DOCSTRING = """Apply `math.{0}` to this reward.

Parameters
----------
*operands
    This reward, and any further arguments of `math.{0}`.

Returns
-------
Arithmetic
    A reward that evaluates this one in each state.
"""


def _method(operation: Callable[..., Any], text: str) -> Callable[..., "Arithmetic"]:
    return lambda *operands: Arithmetic(operation, operands, text)


def _both_ways(operation: Callable[..., Any], symbol: str) -> tuple[Any, Any]:
    method = _method(operation, f"({{}} {symbol} {{}})")
    return method, lambda right, left: method(left, right)


def _math(*names: str) -> list[Any]:
    methods = [_method(getattr(math, name), f"{{}}.{name}()") for name in names]
    for name, method in zip(names, methods, strict=True):
        method.__doc__ = _MATH_DOCSTRING.format(name)
    return methods


class Reward(ABC):
    """A reward function. Derive from this to give one of your own the arithmetic."""

    def before_reset(self, model: Model) -> None:  # noqa: B027  (not every reward has a state)
        """Begin an episode.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.
        """

    @abstractmethod
    def extract(self, model: Model, done: bool = False) -> float:
        """The reward for reaching the current state.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        float
            What has happened since the previous state, as the class describes.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def apply(self, function: Callable[[float], float]) -> "Arithmetic":
        """The reward that is `function` of this one.

        Parameters
        ----------
        function
            From this reward's value to the new one's.

        Returns
        -------
        Arithmetic
            A reward that evaluates this one in each state.
        """
        return Arithmetic(function, [self], "{}.apply(...)")

    def cumsum(self) -> "Cumulative":
        """The sum of this reward over the episode so far.

        Returns
        -------
        Cumulative
            A reward that starts from 0 in each episode.
        """
        return Cumulative(self, operator.add, 0.0, "{}.cumsum()")

    def __round__(self, digits: int = 0) -> "Arithmetic":
        return Arithmetic(lambda value: round(value, digits), [self], "round({})")

    __array_ufunc__ = None  # so that a NumPy number on the left defers to the methods below
    __add__, __radd__ = _both_ways(operator.add, "+")
    __sub__, __rsub__ = _both_ways(operator.sub, "-")
    __mul__, __rmul__ = _both_ways(operator.mul, "*")
    __truediv__, __rtruediv__ = _both_ways(operator.truediv, "/")
    __floordiv__, __rfloordiv__ = _both_ways(operator.floordiv, "//")
    __mod__, __rmod__ = _both_ways(operator.mod, "%")
    __pow__, __rpow__ = _both_ways(operator.pow, "**")
    __neg__, __pos__ = _method(operator.neg, "(-{})"), _method(operator.pos, "(+{})")
    __abs__ = _method(abs, "abs({})")
    __trunc__, __floor__, __ceil__ = _math("trunc", "floor", "ceil")
    exp, log, log2, log10, sqrt = _math("exp", "log", "log2", "log10", "sqrt")
    sin, cos, tan, asin, acos, atan = _math("sin", "cos", "tan", "asin", "acos", "atan")
    sinh, cosh, tanh, asinh, acosh, atanh = _math("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
    isfinite, isinf, isnan = _math("isfinite", "isinf", "isnan")


class Constant(Reward):
    """The same reward in every state.

    Parameters
    ----------
    constant
        Its value.
    """

    def __init__(self, constant: float = 0.0) -> None:
        self.constant = constant

    def extract(self, model: Model, done: bool = False) -> float:
        return self.constant

    def __repr__(self) -> str:
        return repr(self.constant)


class Arithmetic(Reward):
    """An operation on the values of other rewards, or on numbers.

    Parameters
    ----------
    operation
        A function of the operands' values.
    operands
        Rewards and numbers.
    text
        How it prints, with `{}` for each operand.
    """

    def __init__(self, operation: Callable[..., Any], operands: Sequence[Any], text: str) -> None:
        self.operation, self.text = operation, text
        self.operands = VectorFunction(
            *(Constant(float(o)) if isinstance(o, numbers.Real) else o for o in operands)
        )

    def before_reset(self, model: Model) -> None:
        self.operands.before_reset(model)

    def extract(self, model: Model, done: bool = False) -> float:
        return float(self.operation(*self.operands.extract(model, done)))

    def __repr__(self) -> str:
        return self.text.format(*self.operands.functions)


class Cumulative(Reward):
    """Another reward, folded by `reduce` over the episode so far.

    Parameters
    ----------
    reward
        The reward to fold.
    reduce
        From the value so far and the next reward to the new value.
    initial
        The value at the start of each episode.
    text
        How it prints, with `{}` for the reward.
    """

    def __init__(
        self, reward: Reward, reduce: Callable[[float, float], float], initial: float, text: str
    ) -> None:
        self.reward, self.reduce, self.initial, self.text = reward, reduce, initial, text
        self._value = initial

    def before_reset(self, model: Model) -> None:
        self._value = self.initial
        self.reward.before_reset(model)

    def extract(self, model: Model, done: bool = False) -> float:
        self._value = float(self.reduce(self._value, self.reward.extract(model, done)))
        return self._value

    def __repr__(self) -> str:
        return self.text.format(self.reward)


class IsDone(Reward):
    """1 in the last state, and 0 before."""

    def extract(self, model: Model, done: bool = False) -> float:
        return float(done)


class _Increase(Reward):
    """How much a running total has grown."""

    _last = 0.0

    @abstractmethod
    def _total(self, model: Model) -> float: ...

    def before_reset(self, model: Model) -> None:
        self._last = 0.0

    def extract(self, model: Model, done: bool = False) -> float:
        before, self._last = self._last, self._total(model)
        return float(self._last - before)


class NNodes(_Increase):
    """The nodes processed, over restarts and over all the trees of a formulation."""

    def _total(self, model: Model) -> float:
        return model.run.work()[0]


class FairNodes(_Increase):
    """`NNodes`, plus two for each cutoff or reduction that SCIP's strong branching has made.

    Such a step stands for a branching, so this count compares an agent fairly with SCIP's rules.
    """

    def _total(self, model: Model) -> float:
        return model.run.fair_nodes()


class LpIterations(_Increase):
    """The simplex iterations spent."""

    def _total(self, model: Model) -> float:
        return model.run.work()[1]


class SolvingTime(_Increase):
    """The seconds that have passed, the agent's included.

    Parameters
    ----------
    wall
        Measure real time, and not the CPU time of the process and its forked experts.
    """

    def __init__(self, wall: bool = False) -> None:
        self.wall = wall
        self._last = now(wall)

    def before_reset(self, model: Model) -> None:
        self._last = now(self.wall)

    def _total(self, model: Model) -> float:
        return now(self.wall)


class _Areas:
    """The integrals over time of the best bounds, written as for a minimisation."""

    def __init__(self, wall: bool, sense: float, primal: float, dual: float) -> None:
        self.wall, self.sense = wall, sense
        self.primal, self.dual = sense * primal, sense * dual
        self.primal_area = self.dual_area = 0.0
        self._since = now(wall)

    def move(self, primal: float, dual: float) -> None:
        before, self._since = self._since, now(self.wall)
        self.primal_area += self.primal * (self._since - before)
        self.dual_area += self.dual * (self._since - before)
        # The infinite bound of an infeasible or unbounded problem would swamp the sum.
        if abs(primal) < INFINITY:
            self.primal = min(self.primal, self.sense * primal)
        if abs(dual) < INFINITY:
            self.dual = max(self.dual, self.sense * dual)


class _Integral(Reward):
    """The area between two curves over time. Each is a bound, or a constant offset."""

    def __init__(self, wall: bool = False, bound_function: BoundFunction | None = None) -> None:
        self.wall, self.bound_function = wall, bound_function

    @abstractmethod
    def _start(self, model: Model, none: float) -> tuple[float, float]:
        """The upper and lower curve's first values; `none` is the primal bound of no solution."""

    @staticmethod
    @abstractmethod
    def _follow(areas: _Areas, primal: float, dual: float) -> None:
        """Pass on the bounds that are curves here."""

    def before_reset(self, model: Model) -> None:
        sense, follow = model.run.sense, self._follow
        self._areas = areas = _Areas(self.wall, sense, *self._start(model, sense * INFINITY))
        follow(areas, *model.run.bounds())
        model.run.watch(lambda primal, dual: follow(areas, primal, dual))

    def extract(self, model: Model, done: bool = False) -> float:
        areas = self._areas
        self._follow(areas, *model.run.bounds())
        area = areas.primal_area - areas.dual_area
        areas.primal_area = areas.dual_area = 0.0
        return area


class PrimalIntegral(_Integral):
    """The area between the primal bound and an offset.

    Parameters
    ----------
    wall
        Measure real time, and not the CPU time of the process and its forked experts.
    bound_function
        From the model to `(offset, initial primal bound)`; by default 0 and SCIP's infinity, 1e20.
    """

    def _start(self, model: Model, none: float) -> tuple[float, float]:
        offset, primal = self.bound_function(model) if self.bound_function else (0.0, none)
        return primal, offset

    @staticmethod
    def _follow(areas: _Areas, primal: float, dual: float) -> None:
        areas.move(primal, INFINITY)


class DualIntegral(_Integral):
    """The area between an offset and the dual bound.

    Parameters
    ----------
    wall
        Measure real time, and not the CPU time of the process and its forked experts.
    bound_function
        From the model to `(offset, initial dual bound)`; by default 0 and SCIP's infinity, 1e20.
    """

    def _start(self, model: Model, none: float) -> tuple[float, float]:
        return self.bound_function(model) if self.bound_function else (0.0, -none)

    @staticmethod
    def _follow(areas: _Areas, primal: float, dual: float) -> None:
        areas.move(INFINITY, dual)


class PrimalDualIntegral(_Integral):
    """The area between the two bounds.

    Parameters
    ----------
    wall
        Measure real time, and not the CPU time of the process and its forked experts.
    bound_function
        From the model to `(initial primal bound, initial dual bound)`; by default SCIP's infinity,
        1e20, for both.
    """

    def _start(self, model: Model, none: float) -> tuple[float, float]:
        return self.bound_function(model) if self.bound_function else (none, -none)

    @staticmethod
    def _follow(areas: _Areas, primal: float, dual: float) -> None:
        areas.move(primal, dual)
