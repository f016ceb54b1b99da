"""The random numbers of environments and instance generators."""

import functools
import operator
import secrets
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from branchlab.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

_VALUES = 2**32
_DEFAULT_SEED = 5489


class RandomGenerator:
    """The 32-bit Mersenne Twister, with the same stream for a seed as C++'s `std::mt19937`.

    Parameters
    ----------
    value
        The seed, from `min_seed` to `max_seed`.
    """

    min_seed = 0
    max_seed = 2**64 - 1

    def __init__(self, value: int = _DEFAULT_SEED) -> None:
        self.seed(value)

    def seed(self, value: int = _DEFAULT_SEED) -> None:
        """Start the stream again.

        Parameters
        ----------
        value
            The seed, from `min_seed` to `max_seed`. As in C++, only its lowest 32 bits count.
        """
        self._state = np.random.RandomState(_valid(value) % _VALUES)

    def __call__(self) -> int:
        """Draw the next number.

        Returns
        -------
        int
            Uniform from 0 to `2**32 - 1`.
        """
        return int(self._state.randint(_VALUES, dtype=np.uint32))

    def discard(self, n: int) -> None:
        """Skip ahead in the stream.

        Parameters
        ----------
        n
            How many numbers to skip.
        """
        self._state.randint(_VALUES, size=n, dtype=np.uint32)

    def below(self, bound: int) -> int:
        """Draw a bounded number, by Lemire's method as in GCC's library.

        Parameters
        ----------
        bound
            From 1 to `2**32`.

        Returns
        -------
        int
            Uniform from 0 to `bound - 1`.
        """
        while True:
            value, remainder = divmod(self() * bound, _VALUES)
            if remainder >= _VALUES % bound:
                return value

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RandomGenerator):
            return NotImplemented
        return all(map(np.array_equal, self._state.get_state(), other._state.get_state()))

    def __copy__(self) -> "RandomGenerator":
        twin = RandomGenerator()
        twin._state.set_state(self._state.get_state())
        return twin


def takes_random_engine(function: F) -> F:
    """Let the argument `rng` also be given as `random_engine`, its name in Ecole 0.7."""

    @functools.wraps(function)
    def renaming(*arguments: Any, **keywords: Any) -> Any:
        old = {"rng": keywords.pop("random_engine")} if "random_engine" in keywords else {}
        return function(*arguments, **keywords, **old)

    return cast(F, renaming)


def _valid(value: int) -> int:
    if not RandomGenerator.min_seed <= operator.index(value) <= RandomGenerator.max_seed:
        raise InputError(f"a seed must be between 0 and {RandomGenerator.max_seed}, not {value}")
    return int(value)


_source = RandomGenerator(secrets.randbits(32))
_source_lock = threading.Lock()


def seed(val: int) -> None:
    """Seed every environment and instance generator that is made from now on.

    Parameters
    ----------
    val
        The seed of the source from which they draw their own.
    """
    with _source_lock:
        _source.seed(val)


def spawn_random_generator() -> RandomGenerator:
    """A new generator; their sequence is fixed by `seed`.

    Returns
    -------
    RandomGenerator
        Seeded with the next number of the common source.
    """
    with _source_lock:
        return RandomGenerator(_source())
