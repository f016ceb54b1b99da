"""Bounded labelling: Held and Karp's recursion on the states that completion bounds leave.

It runs on true times. While each layer fits the given width it is exact; beyond that it is a beam
search, and the best label that it dropped still bounds every tour that it missed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.completion import Completion
from branchlab.problems.tdtsp.grid import ON_BOUNDARY, Grid
from branchlab.problems.tdtsp.network import Network, reach

MOST_VERTICES = 64
_STATE = np.dtype(
    [
        ("visited", "i8"),
        ("time", "f8"),
        ("paid", "f4"),
        ("bound", "f4"),
        ("parent", "i4"),
        ("vertex", "i4"),
    ]
)
_CHUNK = 1 << 17


@loop
def _extend(
    network: Network,
    bounds: Completion,
    layer: np.ndarray,
    position: int,
    step: float,
    ticks: int,
    tick: int,
    limit: float,
    found: np.ndarray,
    earliest: np.ndarray,
) -> tuple[int, int]:
    """Extend `layer`, which is sorted by `visited`, from `position` on until `found` is full.

    The labels of one set give, for each next vertex, one new label: the `earliest`. The result is
    the position to go on from, and the number found.
    """
    size, last, count = len(earliest), len(bounds.values) - 1, 0
    members, first = bounds.memories.members, bounds.memories.first
    everyone = -1 if size == 64 else (1 << size) - 1
    while position < len(layer) and count + size <= len(found):
        visited, offered = layer[position].visited, 0
        while position < len(layer) and layer[position].visited == visited:
            label = layer[position]
            tail, cell = label.vertex, int(label.time / step + ON_BOUNDARY) + ticks
            for head in range(size):
                arrival = min(bounds.heads[cell, tail, head], last)
                paid = label.paid + bounds.prices[tail, head]
                if (paid + bounds.floors[arrival, head] > limit) | (visited >> head & 1):
                    continue
                if cell > bounds.latest[tail, head]:
                    continue
                time, new = reach(network, tail, head, label.time), earliest[head]
                if time <= network.deadline[head] and (not offered >> head & 1 or time < new.time):
                    new.time, new.paid, new.parent = time, paid, position
                    offered |= 1 << head
            position += 1
        for head in range(size):
            if not offered >> head & 1:
                continue
            new = earliest[head]
            new.visited, new.vertex = visited | 1 << head, head
            cell = int(min(new.time / step + ON_BOUNDARY, last + 1)) + ticks + tick
            if cell > last or new.time == np.inf:
                continue
            if everyone & ~(new.visited | bounds.within_reach[cell, head]):
                continue
            memory = 0
            for slot in range(members.shape[1]):
                if members[head, slot] < 0:
                    break
                memory |= (visited >> members[head, slot] & 1) << slot
            new.bound = new.paid + bounds.values[cell, first[head] + memory]
            if new.bound <= limit:
                found[count] = new
                count += 1
    return position, count


@dataclass(frozen=True)
class Finding:
    """The best tour reached, and the least price of a missed one: infinite if none was."""

    tour: np.ndarray | None
    missed: float


def _best(labels: np.ndarray, width: int) -> tuple[np.ndarray, float]:
    """The `width` labels of least bound, and the next bound."""
    order = np.argpartition(labels["bound"], width)
    return labels.take(order[:width]), float(labels["bound"][order[width]])


def _way_back(trail: list[tuple[np.ndarray, np.ndarray]], index: int) -> np.ndarray:
    tour = [0]
    for vertices, parents in reversed(trail):
        tour.append(vertices[index])
        index = parents[index]
    return np.array([*tour, 0][::-1], np.int64)


def label_tours(
    network: Network,
    grid: Grid,
    bounds: Completion,
    limit: float,
    widths: tuple[int, int],
    stopped: Callable[[], bool],
) -> Finding:
    """The earliest tour among those whose price is at most `limit`.

    Layers hold up to `widths[0]` labels; once one has overflowed, up to `widths[1]`.
    """
    layer = np.array([(1, 0.0, 0.0, -np.inf, 0, 0)], _STATE)
    found, earliest = np.empty(_CHUNK, _STATE), np.empty(grid.size, _STATE)
    trail: list[tuple[np.ndarray, np.ndarray]] = []
    missed, width = np.inf, widths[0]
    for depth in range(grid.size - 1):
        parts, position, bar = [], 0, limit
        while position < len(layer):
            if stopped():
                return Finding(None, min(missed, float(layer["bound"].min())))
            clock = grid.step, depth * grid.tick, grid.tick
            position, count = _extend(
                network, bounds, layer, position, *clock, bar, found, earliest
            )
            parts.append(found[:count].view(np.int64).copy())
            if sum(map(len, parts)) * 8 > width * _STATE.itemsize:
                width = min(widths)
                kept, bar = _best(np.concatenate(parts).view(_STATE), width)
                parts, missed = [kept.view(np.int64)], min(missed, bar)
        layer = np.concatenate(parts).view(_STATE)
        if not len(layer):
            return Finding(None, missed)
        layer = layer.take(np.argsort(layer["visited"]))
        trail.append((layer["vertex"].astype(np.int8), layer["parent"].copy()))
    ends = np.array([reach(network, int(end["vertex"]), 0, end["time"]) for end in layer])
    return Finding(_way_back(trail, int(ends.argmin())), missed)
