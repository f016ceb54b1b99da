"""How badly a partial tour has stranded the vertices that it has yet to visit.

A completion bound lets a walk pass through visited vertices again, and so favours labels that skim
the cheap vertices and leave holes. A beam that also charges for the holes finds better tours than
one twenty times as wide.
"""

import numpy as np

from branchlab.jit import loop, unsigned

_NEAREST, _NEEDED, _WEIGHT = 8, 4, 0.45
"""A vertex pays `_WEIGHT` of the rise in its mean distance to its `_NEEDED` nearest open ones."""


@loop
def _charge(
    sets: np.ndarray, marks: np.ndarray, charges: np.ndarray, words: np.ndarray, totals: np.ndarray
) -> None:
    """A word holds the codes of four vertices. Every code of a visited vertex counts as one."""
    for k in range(len(sets)):
        for word in range(len(words)):
            words[word] = marks[0, sets[k, 0], word]
        for byte in range(1, len(marks)):
            own = marks[byte, sets[k, byte]]
            for word in range(len(words)):
                words[word] |= own[word]
        total = 0
        for word in range(len(words)):
            for part in range(4):
                code = min(words[word] >> 16 * part & 0xFFFF, 2**_NEAREST)
                total += charges[4 * word + part, unsigned(code)]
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
        whole, rises = -(-size // 8) * 8, _WEIGHT * (means - means[:, :1])
        self._scale = max(rises.max(), 1e-9) / 255  # bytes keep the table in the CPU's cache
        self._charges = np.zeros((whole, 2**_NEAREST + 1), np.uint8)
        self._charges[:size, :-1] = np.rint(rises / self._scale)
        bits = np.zeros((whole, whole), np.uint16)
        bits[nearest[:, :_NEAREST], np.arange(size)[:, None]] = 1 << np.arange(_NEAREST)
        np.fill_diagonal(bits, 2**_NEAREST)
        bits[0] = 0  # the depot stays open
        in_byte = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.uint16)
        self._marks = (in_byte @ bits.reshape(-1, 8, whole)).view(np.int64)

    def __call__(self, visited: np.ndarray) -> np.ndarray:
        """The charge for each row of `visited`, a bit mask in 64-bit words."""
        totals, words = np.empty(len(visited), np.float32), np.empty_like(self._marks[0, 0])
        sets = np.ascontiguousarray(visited).view(np.uint8)
        _charge(sets, self._marks, self._charges, words, totals)
        return totals * np.float32(self._scale)
