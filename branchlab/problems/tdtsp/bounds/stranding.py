"""How badly a partial tour has stranded the vertices that it has yet to visit.

A completion bound lets a walk pass through visited vertices again, and so favours labels that skim
the cheap vertices and leave holes. A beam that also charges for the holes finds better tours than
one twenty times as wide.

A vertex is *open* until it is visited, and the depot always is. An open vertex is *stranded* as far
as its nearest vertices are gone: its *charge* is `_WEIGHT` of the rise in its mean distance to the
`_NEEDED` nearest open ones. Only its `_WATCHED` nearest are looked at; the next count as open.

Millions of sets are charged, so two tables do the work. The *code* of a vertex has bit `k` set if
its `k`-th nearest vertex is visited, and the bit `_ITSELF` if it is visited itself.

- `_mark_table` goes from each byte of a set to the bits that it puts into all the codes.
- `_charge_table` goes from a vertex and its code to its charge. Another charge needs a change only
  there.
"""

import numpy as np

from branchlab.jit import loop, unsigned

_WATCHED, _NEEDED, _WEIGHT = 8, 4, 0.45
_ITSELF = 1 << _WATCHED
_CODE, _CODE_BITS, _CODES_PER_WORD = np.uint16, 16, 4
"""Codes are packed into 64-bit words, so one operation joins four. `_WATCHED` must be under 16."""
_BYTE = 8
"""The vertices in one byte of a set."""


def _nearest(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's `_WATCHED + _NEEDED` nearest others in either direction, and their distances.

    A missing arc is as long as the longest. Where there are too few vertices, the last repeats.
    """
    both_ways = np.minimum(distances, distances.T)
    both_ways = np.nan_to_num(both_ways, posinf=np.nan_to_num(both_ways, posinf=0).max())
    np.fill_diagonal(both_ways, np.inf)
    ranks = np.minimum(np.arange(_WATCHED + _NEEDED), len(distances) - 2)
    nearest = np.argsort(both_ways, axis=1, kind="stable")[:, ranks]
    return nearest, np.take_along_axis(both_ways, nearest, axis=1)


def _bits(count: int, width: int) -> np.ndarray:
    """`[number, k]` is bit `k` of each number below `count`."""
    return np.arange(count)[:, None] >> np.arange(width) & 1


def _charge_table(distances: np.ndarray) -> np.ndarray:
    """`[v, code]` is the charge of an open vertex `v`, from the distances to its nearest."""
    is_open = _bits(_ITSELF, _WATCHED + _NEEDED) == 0
    counted = is_open & (is_open.cumsum(axis=1) <= _NEEDED)
    means = (distances[:, None] * counted).sum(axis=2) / _NEEDED
    return _WEIGHT * (means - means[:, :1])


def _mark_table(nearest: np.ndarray, padded: int) -> np.ndarray:
    """`[place, byte, v]` is what that `byte` at that `place` of a set puts into the code of `v`."""
    by_visit = np.zeros((padded, padded), _CODE)  # [w, v]: what a visit to `w` does to that code
    by_visit[nearest[:, :_WATCHED], np.arange(len(nearest))[:, None]] = 1 << np.arange(_WATCHED)
    np.fill_diagonal(by_visit, _ITSELF)
    by_visit[0] = 0  # the depot stays open
    # Different visits set different bits of a code, so their sum is their union.
    return _bits(1 << _BYTE, _BYTE).astype(_CODE) @ by_visit.reshape(-1, _BYTE, padded)


@loop
def _add_charges(
    sets: np.ndarray, marks: np.ndarray, charges: np.ndarray, words: np.ndarray, totals: np.ndarray
) -> None:
    """For each of `sets`, as bytes, gather all codes in `words`, and add up their charges."""
    for k in range(len(sets)):
        for word in range(len(words)):
            words[word] = marks[0, sets[k, 0], word]
        for place in range(1, len(marks)):
            own = marks[place, sets[k, place]]
            for word in range(len(words)):
                words[word] |= own[word]
        total = 0
        for word in range(len(words)):
            for part in range(_CODES_PER_WORD):
                code = (words[word] >> (_CODE_BITS * part)) & ((1 << _CODE_BITS) - 1)
                total += charges[_CODES_PER_WORD * word + part, unsigned(min(code, _ITSELF))]
        totals[k] = total


class Stranding:
    """Charges sets of visited vertices, under the given least `distances`."""

    def __init__(self, distances: np.ndarray) -> None:
        size = len(distances)
        padded = -(-size // _BYTE) * _BYTE
        nearest, how_far = _nearest(distances)
        charges = _charge_table(how_far)
        # Charges are rounded to bytes, which keep the table in the CPU's cache. It has zeros for
        # the padding, and in the column `_ITSELF`, which stands for all codes of a visited vertex.
        self._scale = max(charges.max(), 1e-9) / np.iinfo(np.uint8).max
        self._charges = np.zeros((padded, _ITSELF + 1), np.uint8)
        self._charges[:size, :_ITSELF] = np.rint(charges / self._scale)
        self._marks = _mark_table(nearest, padded).view(np.int64)

    def __call__(self, visited: np.ndarray) -> np.ndarray:
        """The charge for each row of `visited`, a bit mask in 64-bit words."""
        totals, words = np.empty(len(visited), np.float32), np.empty_like(self._marks[0, 0])
        sets = np.ascontiguousarray(visited).view(np.uint8)
        _add_charges(sets, self._marks, self._charges, words, totals)
        return totals * np.float32(self._scale)
