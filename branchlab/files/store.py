"""The arrays beside the JSON records of a policy file."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

Record = dict[str, Any]
"""A description made of values that JSON can hold."""


class Store:
    """Keeps arrays under generated names, which a record holds in their place.

    Parameters
    ----------
    arrays
        Those of a file that is being read.
    module
        What `load_policy` was given to load the weights of a user's torch module into.
    """

    def __init__(
        self, arrays: dict[str, np.ndarray] | None = None, module: Callable[..., Any] | None = None
    ) -> None:
        self.arrays, self.module = arrays or {}, module

    def put(self, array: np.ndarray) -> str:
        """Set an array aside.

        Parameters
        ----------
        array
            Of numbers or booleans.

        Returns
        -------
        str
            The name under which `get` finds it.
        """
        name = f"array{len(self.arrays)}"
        self.arrays[name] = array
        return name

    def get(self, name: str, dtype: DTypeLike | None = None) -> np.ndarray:
        """Take an array back.

        Parameters
        ----------
        name
            What `put` returned.
        dtype
            The type to convert it to, since a file may hold any.

        Returns
        -------
        numpy.ndarray
            The array, in the shape that it was stored in.
        """
        array = self.arrays[name]
        return array if dtype is None else array.astype(dtype)
