"""How badly a partial tour has stranded the vertices that it has yet to visit.

A completion bound lets a walk pass through visited vertices again, and so favours labels that skim
the cheap vertices and leave holes. A beam that also charges for the holes finds better tours than
one twenty times as wide.
"""

import numpy as np

from branchlab.jit import loop

_NEAREST, _NEEDED, _WEIGHT = 8, 4, 0.45
"""A vertex pays `_WEIGHT` of the rise in its mean distance to its `_NEEDED` nearest open ones."""


@loop
def _charge(sets: np.ndarray, marks: np.ndarray, charges: np.ndarray, totals: np.ndarray) -> None:
    """A word of `marks` holds the codes of four vertices."""
    for k in range(len(sets)):
        total = np.float32(0)
        for word in range(len(marks)):
            codes = 0
            for byte in range(marks.shape[1]):
                codes |= marks[word, byte, sets[k, byte]]
            four = charges[word]
            total += (four[0, codes & 0xFFFF] + four[1, codes >> 16 & 0xFFFF]) + (
                four[2, codes >> 32 & 0xFFFF] + four[3, codes >> 48 & 0xFFFF]
            )
        totals[k] = total


class Stranding:
    """A vertex's code has a bit for each of its nearest vertices, and the top one for itself."""

    def __init__(self, distances: np.ndarray) -> None:
        size, count = len(distances), _NEAREST + _NEEDED
        both_ways = np.minimum(distances, distances.T)
        both_ways = np.nan_to_num(both_ways, posinf=np.nan_to_num(both_ways, posinf=0).max())
        np.fill_diagonal(both_ways, np.inf)
        ranks = np.minimum(np.arange(count), size - 2)
        nearest = np.argsort(both_ways, axis=1, kind="stable")[:, ranks]
        is_open = (np.arange(2**_NEAREST)[:, None] >> np.arange(count) & 1) == 0
        counted = is_open & (is_open.cumsum(axis=1) <= _NEEDED)
        means = (np.take_along_axis(both_ways, nearest, 1)[:, None] * counted).sum(axis=2) / _NEEDED
        whole = -(-size // 8) * 8
        charges = np.zeros((whole, 2 ** (_NEAREST + 1)), np.float32)
        charges[:size, : 2**_NEAREST] = _WEIGHT * (means - means[:, :1])
        bits = np.zeros((whole, whole), np.uint16)
        bits[nearest[:, :_NEAREST], np.arange(size)[:, None]] = 1 << np.arange(_NEAREST)
        np.fill_diagonal(bits, 2**_NEAREST)
        bits[0] = 0  # the depot stays open
        in_byte = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.uint16)
        marks = (in_byte @ bits.reshape(-1, 8, whole)).view(np.int64)
        self._marks = np.ascontiguousarray(marks.transpose(2, 0, 1))
        self._charges = charges.reshape(whole // 4, 4, -1)

    def __call__(self, visited: np.ndarray) -> np.ndarray:
        """The charge for each row of `visited`, a bit mask in 64-bit words."""
        totals = np.empty(len(visited), np.float32)
        _charge(np.ascontiguousarray(visited).view(np.uint8), self._marks, self._charges, totals)
        return totals
