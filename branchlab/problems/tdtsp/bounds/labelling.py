"""Bounded labelling: Held and Karp's recursion on the states that completion bounds leave.

Here a *label* is a partial tour: its set of vertices, its last one, its true time and the price
it has *paid*. A *layer* has the labels with equally many vertices, and the *width* is the most that
it may hold. While each layer fits, the search is exact; beyond that it is a *beam* search, and the
best label that it dropped still bounds every tour that it missed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from branchlab.jit import loop, signed, unsigned
from branchlab.problems.tdtsp.bounds.completion import Completion
from branchlab.problems.tdtsp.graph.grid import ON_BOUNDARY, Grid
from branchlab.problems.tdtsp.graph.network import RoadNetwork, reach

MOST_VERTICES = 128
_STATE = np.dtype(
    [
        ("low", "i8"),
        ("high", "i8"),
        ("time", "f8"),
        ("paid", "f4"),
        ("bound", "f4"),
        ("parent", "i4"),
        ("vertex", "i2"),
        ("extras", "i2"),
    ]
)
"""`low` and `high` are the bit masks of the visited vertices below 64, and from 64 on.

`extras` are their ticks.
"""
_CHUNK = 1 << 12
_SCATTER = 0x5851F42D4C957F2D
"""Mixes the two masks into one key, so that a sort brings equal sets together."""


class _Clock(NamedTuple):
    """A label at time `t` is in cell `t // step + extras`. If `exact`, its time is its cell."""

    step: float
    ticks: np.ndarray
    exact: bool


@loop
def has_visited(low: int, high: int, vertex: int) -> int:
    return (low if vertex < 64 else high) >> (signed(vertex) & 63) & 1


@loop
def _extend(
    network: RoadNetwork,
    bounds: Completion,
    layer: np.ndarray,
    position: int,
    clock: _Clock,
    limit: float,
    found: np.ndarray,
    places: np.ndarray,
) -> tuple[int, int]:
    """Extend `layer`, whose equal sets are together, from `position` on until `found` is full.

    The labels of one set give, for each next vertex, one new label: the earliest, which is at
    `places[vertex]`. The result is the position to go on from, and the number found.
    """
    (starts, ends), floors, size, count = bounds.outgoing, bounds.table.floors, len(places), 0
    places[:], first = -1, 0
    while position < len(layer):
        label = layer[position]
        low, high, tail = label.low, label.high, unsigned(label.vertex)
        if low != layer[position - 1].low or high != layer[position - 1].high:
            if count + size > len(found):
                break
            first = count
        bucket = (int(label.time / clock.step + ON_BOUNDARY) + label.extras) * size + tail
        for index in range(unsigned(starts[bucket]), unsigned(starts[bucket + 1])):
            head, cell = unsigned(ends[index].vertex), unsigned(ends[index].cell)
            paid = label.paid + bounds.prices[tail, head]
            if (paid + floors[cell, head] > limit) | has_visited(low, high, head):
                continue
            time = float(cell) if clock.exact else reach(network, tail, head, label.time)
            if time > network.deadline[head] or time == np.inf:
                continue
            if places[head] < first:
                places[head], count = count, count + 1
            elif time >= found[places[head]].time:
                continue
            new = found[unsigned(places[head])]
            new.low, new.high, new.vertex = low, high, head
            new.time, new.paid, new.parent = time, paid, position
            new.extras = label.extras + clock.ticks[head]
        position += 1
    return position, count


@loop
def _judge(
    bounds: Completion, clock: _Clock, limit: float, found: np.ndarray, states: np.ndarray
) -> int:
    """Enter each new label's vertex and bound, and move those within `limit` to the front."""
    (values, blocks, _), members, count = bounds.table, bounds.memories.members, 0
    size, last = len(members), len(blocks) - 1
    everyone = -1 if size >= 64 else (1 << size) - 1
    for k in range(len(found)):
        new = found[k]
        head, memory = unsigned(new.vertex), 0
        for slot in range(members.shape[1]):
            member = members[head, slot]
            memory |= (has_visited(new.low, new.high, member) & (member >= 0)) << slot
        new.low |= signed(head < 64) << (head & 63)
        new.high |= signed(head >= 64) << (head & 63)
        cell = int(min(new.time / clock.step + ON_BOUNDARY, last + 1)) + new.extras
        if cell > last or everyone & ~(new.low | bounds.within_reach[cell, head]):
            states[k] = 0
        else:
            states[k] = blocks[cell, head] + memory
    # On their own, the look-ups in the large table overlap.
    for k in range(len(found)):
        found[k].bound = found[k].paid + values[np.uint64(states[k])]
    for k in range(len(found)):
        found[count] = found[k]
        count += found[count].bound <= limit
    return count


@dataclass(frozen=True)
class Finding:
    """The best tour reached, and the least price of a missed one: infinite if none was."""

    tour: np.ndarray | None
    missed: float


Keep = Callable[[np.ndarray, int], np.ndarray]
"""From too many labels and the width, to the positions of those that a beam keeps."""


def _best(labels: np.ndarray, width: int, keep: Keep) -> tuple[np.ndarray, float]:
    """The labels that are kept, in their order, and the least bound of the others."""
    kept = np.zeros(len(labels), bool)
    kept[keep(labels, width)] = True
    return labels.compress(kept), float(labels["bound"].min(where=~kept, initial=np.inf))


def way_back(trail: list[tuple[np.ndarray, np.ndarray]], index: int) -> np.ndarray:
    tour = [0]
    for vertices, parents in reversed(trail):
        tour.append(vertices[index])
        index = parents[index]
    return np.array([*tour, 0][::-1], np.int64)


def label_tours(
    network: RoadNetwork,
    grid: Grid,
    bounds: Completion,
    limit: float,
    widths: tuple[int, int],
    keep: Keep,
    stopped: Callable[[], bool],
) -> Finding:
    """The earliest tour among those whose price is at most `limit`.

    Layers hold up to `widths[0]` labels; once one has overflowed, up to `widths[1]`.
    """
    layer = np.array([(1, 0, 0.0, 0.0, -np.inf, 0, 0, 0)], _STATE)
    found, states = np.empty(_CHUNK, _STATE), np.empty(_CHUNK, np.int64)
    places = np.empty(grid.size, np.int64)
    clock = _Clock(grid.step, grid.ticks, grid.exact and not grid.extras)
    trail: list[tuple[np.ndarray, np.ndarray]] = []
    missed, width = np.inf, widths[0]
    for _ in range(grid.size - 1):
        parts, position, bar = [], 0, limit
        while position < len(layer):
            if stopped():
                return Finding(None, min(missed, float(layer["bound"].min())))
            position, count = _extend(network, bounds, layer, position, clock, bar, found, places)
            count = _judge(bounds, clock, bar, found[:count], states)
            parts.append(found[:count].view(np.int64).copy())
            held = sum(map(len, parts)) * 8 // _STATE.itemsize
            # A beam is cut back only when it has doubled, since that takes time.
            if held > width * (2 if missed < np.inf and position < len(layer) else 1):
                width = min(widths)
                kept, dropped = _best(np.concatenate(parts).view(_STATE), width, keep)
                bar = float(kept["bound"].max(initial=-np.inf))
                parts, missed = [kept.view(np.int64)], min(missed, dropped, bar)
        layer = np.concatenate(parts).view(_STATE)
        if not len(layer):
            return Finding(None, missed)
        layer = layer.take(np.argsort(layer["low"] + layer["high"] * _SCATTER))
        trail.append((layer["vertex"].astype(np.int8), layer["parent"].copy()))
    ends = np.array([reach(network, int(end["vertex"]), 0, end["time"]) for end in layer])
    return Finding(way_back(trail, int(ends.argmin())), missed)
