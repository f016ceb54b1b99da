"""Checking an action that lists positions."""

from typing import Any

import numpy as np

from branchlab.errors import InvalidAction


def positions_below(action: Any, count: int, what: str) -> np.ndarray:
    """`action` as a vector of integers below `count`."""
    positions = np.asarray(action)
    if positions.ndim != 1 or (positions.size and positions.dtype.kind not in "iu"):
        raise InvalidAction(f"{what} must be a sequence of integers, not {action!r}")
    if len(outside := positions[(positions < 0) | (positions >= count)]):
        raise InvalidAction(f"{what} must be between 0 and {count - 1}, not {outside[0]}")
    return positions.astype(np.intp)
