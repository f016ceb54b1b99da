"""Can one vehicle serve these requests? An exact depth-first search over the orders of stops.

A partial route leaves freedom: its pickups can still be put off to shorten their rides. A *label*
holds all that matters of it. If service at its last stop starts at a time `t >= time`, then each
passenger on board has to be dropped off by `min(due, t + left)`. The vehicle counts as passenger
0, who boards at the depot and has the route duration as ride time. Labels that have failed are
remembered, and prune those with the same stops that they dominate.
"""

from typing import NamedTuple

import numpy as np

from branchlab.jit import kernel
from branchlab.problems.darp.timing import SLACK, Nodes

FOUND, IMPOSSIBLE, PAUSED = 1, 0, -1
_WORD = 62


class Labels(NamedTuple):
    """Rows of labels. `visited` is a bit set of stops; `due` and `left` are by passenger."""

    last: np.ndarray
    time: np.ndarray
    visited: np.ndarray
    due: np.ndarray
    left: np.ndarray

    @classmethod
    def empty(cls, rows: int, requests: int) -> "Labels":
        visited = np.zeros((rows, (2 * requests + 1) // _WORD + 1), np.int64)
        due, left = np.zeros((2, rows, requests + 1))
        return cls(np.zeros(rows, np.int64), np.zeros(rows), visited, due, left)


class Memory(NamedTuple):
    """A hash table of labels, numbered as they come, in which new ones overwrite the oldest.

    Attributes
    ----------
    newest, older
        The number of the newest label in each bucket, and of the one before each row's label.
    span
        The numbers of the current search's first label and of the next one.
    """

    labels: Labels
    newest: np.ndarray
    older: np.ndarray
    span: np.ndarray

    @classmethod
    def empty(cls, rows: int, requests: int) -> "Memory":
        newest, older = np.full((2, rows), -1)
        return cls(Labels.empty(rows, requests), newest, older, np.zeros(2, np.int64))


@kernel
def _has(visited: np.ndarray, row: int, stop: int) -> bool:
    return (visited[row, stop // _WORD] >> (stop % _WORD)) & 1 == 1


@kernel
def _extend(nodes: Nodes, path: Labels, depth: int, stop: int) -> bool:
    """Write the label of going on to `stop` into the next row; false if it cannot be completed."""
    leg, earliest, latest, _, ride = nodes
    last, times, visited, due, left = path
    n, new = len(ride) // 2 - 1, depth + 1
    drive = leg[last[depth], stop]
    time = max(earliest[stop], times[depth] + drive)
    limit = due[depth, stop - n] if stop > n else latest[stop]
    if time > limit + SLACK:
        return False
    last[new], times[new] = stop, time
    for word in range(visited.shape[1]):
        visited[new, word] = visited[depth, word]
    visited[new, stop // _WORD] |= 1 << (stop % _WORD)
    for passenger in range(n + 1):
        exit_ = passenger + n if passenger else 2 * n + 1
        if not _has(visited, new, passenger):
            if time + leg[stop, passenger] > latest[passenger] + SLACK:
                return False
            due[new, passenger] = left[new, passenger] = 0.0
        elif _has(visited, new, exit_):
            due[new, passenger] = left[new, passenger] = 0.0
        else:
            boards = passenger == stop
            remains = ride[stop] if boards else left[depth, passenger] - drive
            deadline = min(latest[exit_] if boards else due[depth, passenger], limit + remains)
            arrival = max(time + leg[stop, exit_], earliest[exit_])
            if leg[stop, exit_] > remains + SLACK or arrival > deadline + SLACK:
                return False
            due[new, passenger], left[new, passenger] = deadline, remains
    return True


@kernel
def _seen_better(memory: Memory, path: Labels, depth: int, n: int) -> bool:
    """Whether a remembered label dominates the path's; if none does, this one is remembered."""
    known, newest, older, span = memory
    rows, words, key = len(older), path.visited.shape[1], path.last[depth]
    for word in range(words):
        key = (key * 1_000_003 + path.visited[depth, word] % 2_147_483_647) % 2_147_483_647
    number, time = newest[key % rows], path.time[depth]
    while number >= max(span[0], span[1] - rows):
        row = number % rows
        better = known.last[row] == path.last[depth] and known.time[row] <= time
        for word in range(words):
            better = better and known.visited[row, word] == path.visited[depth, word]
        for p in range(n + 1 if better else 0):
            # Ride time that outlasts the deadline is worth nothing, and would hide dominance.
            useful = min(path.left[depth, p], max(path.due[depth, p] - time, 0.0))
            better = better and known.due[row, p] >= path.due[depth, p] - 1e-10
            better = better and known.left[row, p] >= useful - 1e-10
        if better:
            return True
        number = older[row]
    row = span[1] % rows
    known.last[row], known.time[row] = path.last[depth], time
    for word in range(words):
        known.visited[row, word] = path.visited[depth, word]
    for p in range(n + 1):
        known.due[row, p], known.left[row, p] = path.due[depth, p], path.left[depth, p]
    older[row], newest[key % rows] = newest[key % rows], span[1]
    span[1] += 1
    return False


@kernel
def search(
    nodes: Nodes,
    capacity: int,
    order: np.ndarray,
    path: Labels,
    memory: Memory,
    tried: np.ndarray,
    depth: int,
    steps: int,
) -> tuple[int, int]:
    """Go on from `depth` for some `steps`: the verdict, and the depth to resume at.

    `tried[depth]` counts the stops of `order` that have been tried after the path's row `depth`.
    """
    load, visited, last = nodes.load, path.visited, path.last
    n, on_board = len(order) // 2, 0
    for row in range(depth + 1):
        on_board += load[last[row]]
    while 0 <= depth < 2 * n:
        if tried[depth] == 2 * n:
            on_board -= load[last[depth]]
            depth -= 1
            continue
        if steps == 0:
            return PAUSED, depth
        stop = order[tried[depth]]
        tried[depth] += 1
        if _has(visited, depth, stop) or (stop > n and not _has(visited, depth, stop - n)):
            continue
        if on_board + load[stop] <= capacity:
            steps -= 1
            if _extend(nodes, path, depth, stop) and not _seen_better(memory, path, depth + 1, n):
                depth += 1
                on_board += load[stop]
                tried[depth] = 0
    return (IMPOSSIBLE if depth < 0 else FOUND), depth


@kernel
def begin(nodes: Nodes, stops: np.ndarray, duration: float, path: Labels, memory: Memory) -> Nodes:
    """Start a search at the depot, and give the instance that consists of the nodes `stops`."""
    size, n = len(stops), len(stops) // 2 - 1
    leg, load = np.empty((size, size)), np.empty(size, np.int64)
    earliest, latest, ride = np.empty(size), np.empty(size), np.empty(size)
    for i, node in enumerate(stops):
        earliest[i], latest[i] = nodes.earliest[node], nodes.latest[node]
        load[i], ride[i] = nodes.load[node], nodes.ride[node]
        for j in range(size):
            leg[i, j] = nodes.leg[node, stops[j]]
    path.last[0], path.time[0], path.visited[0, 0] = 0, earliest[0], 1
    path.due[0, 0], path.left[0, 0] = min(latest[2 * n + 1], latest[0] + duration), duration
    memory.span[0] = memory.span[1]
    return Nodes(leg, earliest, latest, load, ride)
