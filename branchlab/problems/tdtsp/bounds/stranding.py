"""How badly a partial tour has stranded the vertices that it has yet to visit.

A completion bound lets a walk pass through visited vertices again, and so favours labels that skim
the cheap vertices and leave holes. A beam that also charges for the holes finds better tours than
a far wider one.

A vertex is *open* until it is visited. An arc's *slack* is how much more than the best walk the
best one through it pays, at any time from now on. An open vertex is stranded as far as its arcs of
least slack, in and out, have lost their other ends. Slacks know the duals, the time of day and the
windows, which distances do not.
"""

import numpy as np

from branchlab.jit import loop, unsigned
from branchlab.problems.tdtsp.bounds.labelling import has_visited
from branchlab.problems.tdtsp.graph.links import Links

MEASURES = ("rise", "second_rise", "lateness")
"""Sums over the open vertices, in average arcs.

- `rise`: the slacks of a vertex's best arcs in and out that are left, less those of its best ones.
- `second_rise`: the same for the second best that are left, where the label's vertex still counts.
- `lateness`: the slack of its best arc out.
"""

_PERIODS, _FARTHEST, _LEVELS = 32, 1.5, 255
"""Slacks count up to `_FARTHEST` average arcs, in `_LEVELS` steps."""
_BYTE, _LOW_BYTE, _NONE = 8, 0xFF, 0xFFFF
_LANES = 64
"""Rows are padded to whole vectors, since a remainder would be done one lane at a time."""


@loop
def _least_slacks(outgoing: Links, slacks: np.ndarray, span: int, least: np.ndarray) -> None:
    """By period, tail and head. A period has `span` cells."""
    size = least.shape[1]
    for bucket in range(len(outgoing.starts) - 1):
        own = least[bucket // size // span, bucket % size]
        for index in range(
            unsigned(outgoing.starts[bucket]), unsigned(outgoing.starts[bucket + 1])
        ):
            head = unsigned(outgoing.ends[index].vertex)
            own[head] = min(own[head], slacks[index])


@loop
def _keep_two_least(keys: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for lane in range(len(keys)):
        key, least = keys[lane], first[lane]
        first[lane], second[lane] = min(least, key), min(second[lane], max(least, key))


@loop
def _measure_set(
    low: int, high: int, keys: np.ndarray, best: np.ndarray, lanes: np.ndarray, rows: np.ndarray
) -> None:
    """The measures of going on from this set to `v` are then `rows[0] + rows[v]`."""
    size, count, first, second, listed = len(keys), 0, lanes[0], lanes[1], lanes[2]
    for vertex in range(1, size):
        listed[count] = vertex
        count += 1 - has_visited(low, high, vertex)
    for lane in range(len(first)):
        first[lane], second[lane] = keys[0, lane], _NONE
    for k in range(count):
        _keep_two_least(keys[listed[k]], first, second)
        rows[listed[k], 0] = 0
    rises = second_rises = lateness = 0
    for k in range(count):
        out, into = unsigned(listed[k]), unsigned(listed[k] + size)
        at_best = best[out] + best[into]
        rise = (first[out] >> _BYTE) + (first[into] >> _BYTE) - at_best
        second_rise = (second[out] >> _BYTE) + (second[into] >> _BYTE) - at_best
        rises, second_rises = rises + rise, second_rises + second_rise
        lateness += best[out]
        rows[out, 0] -= rise
        rows[out, 1], rows[out, 2] = -second_rise, -best[out]
        # Going on to this vertex's best head leaves it with its second best.
        rows[first[out] & _LOW_BYTE, 0] += (second[out] >> _BYTE) - (first[out] >> _BYTE)
    rows[0, 0], rows[0, 1], rows[0, 2] = rises, second_rises, lateness


@loop
def _measure(
    labels: np.ndarray,
    keys: np.ndarray,
    best: np.ndarray,
    lanes: np.ndarray,
    rows: np.ndarray,
    measures: np.ndarray,
) -> None:
    known_low = known_high = 0
    for k in range(len(labels)):
        low, high, vertex = labels[k].low, labels[k].high, np.int64(labels[k].vertex)
        low ^= np.int64(vertex < 64) << (vertex & 63)
        high ^= np.int64(vertex >= 64) << (vertex & 63)
        if low != known_low or high != known_high:
            _measure_set(low, high, keys, best, lanes, rows)
            known_low, known_high = low, high
        for column in range(measures.shape[1]):
            measures[k, column] = rows[0, column] + rows[vertex, column]


class Stranding:
    """Measures labels by the `slacks` of the arcs `outgoing`, where an average arc costs `unit`."""

    def __init__(self, outgoing: Links, slacks: np.ndarray, size: int, unit: float) -> None:
        self._span = len(outgoing.starts) // size // _PERIODS + 1
        least = np.full((_PERIODS, size, size), _FARTHEST * unit, np.float32)
        _least_slacks(outgoing, slacks, self._span, least)
        least = np.minimum.accumulate(least[::-1])[::-1].clip(0)
        levels = np.rint(least * np.float32(_LEVELS / _FARTHEST / unit)).astype(np.uint16)
        levels[:, 0] = _LEVELS  # the depot is left only once
        # `[period, w]` has a lane for each vertex's arc to `w`, and then for its arc from `w`.
        levels = np.concatenate([levels.transpose(0, 2, 1), levels], axis=2)
        levels = np.pad(levels, ((0, 0), (0, 0), (0, -2 * size % _LANES)))
        self._best = levels.min(axis=1).astype(np.int32)
        # With `w` in its low byte, the least key tells the other end too.
        self._keys = np.ascontiguousarray(
            levels << _BYTE | np.arange(size, dtype=np.uint16)[:, None]
        )

    def __call__(self, labels: np.ndarray, cell: int) -> np.ndarray:
        """The `MEASURES` of labels at about this cell; quickest if each set's successors adjoin."""
        period, (_, size, lanes) = min(cell // self._span, _PERIODS - 1), self._keys.shape
        measures = np.empty((len(labels), len(MEASURES)), np.float32)
        scratch = np.empty((3, lanes), np.uint16), np.zeros((size, len(MEASURES)), np.int32)
        _measure(labels, self._keys[period], self._best[period], *scratch, measures)
        measures *= _FARTHEST / _LEVELS
        return measures
