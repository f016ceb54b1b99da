"""Iterated local search, first for a feasible tour and then for a cheap one.

A late vehicle is set back to the end of the window, and these time warps are minimised before the
cost, so that a move is evaluated in constant time (Nagata, Braysy and Dullaert, 2010).
"""

from collections.abc import Callable

import numpy as np

from branchlab.jit import kernel

_LONGEST_BLOCK = 3
_MOST_KICKS = 8
_KICK_REACH = 12
_WHILE_LATE = 10
"""Patience is this many times greater as long as the path is late."""


@kernel
def _profile(
    path: np.ndarray, travel: np.ndarray, opens: np.ndarray, closes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """At each stop: the earliest time and the warp so far; the latest time and the warp to come."""
    size = len(path)
    time, warp = np.empty(size, np.int64), np.empty(size, np.int64)
    latest, warp_after = np.empty(size, np.int64), np.empty(size, np.int64)
    time[0], warp[0], latest[-1], warp_after[-1] = opens[path[0]], 0, closes[path[-1]], 0
    for k in range(1, size):
        arrival = max(time[k - 1] + travel[path[k - 1], path[k]], opens[path[k]])
        time[k] = min(arrival, closes[path[k]])
        warp[k] = warp[k - 1] + arrival - time[k]
        b = size - 1 - k
        leave = min(latest[b + 1] - travel[path[b], path[b + 1]], closes[path[b]])
        latest[b] = max(leave, opens[path[b]])
        warp_after[b] = warp_after[b + 1] + latest[b] - leave
    return time, warp, latest, warp_after


@kernel
def _postpone(
    path: np.ndarray, travel: np.ndarray, opens: np.ndarray, closes: np.ndarray
) -> tuple[int, bool]:
    """One sweep that moves short blocks later, as they are or reversed: the warp, and any gain."""
    time, warp, latest, warp_after = _profile(path, travel, opens, closes)
    improved = False
    for first in range(1, len(path) - 2):
        for variant in range(1, 2 * _LONGEST_BLOCK):
            length, turned = variant // 2 + 1, variant % 2 == 0
            end = first + length
            here, now, lost = path[first - 1], time[first - 1], warp[first - 1]
            for passed in range(end, len(path) - 1):
                arrival = max(now + travel[here, path[passed]], opens[path[passed]])
                here, now = path[passed], min(arrival, closes[path[passed]])
                lost += arrival - now
                if lost + now - closes[path[first]] > warp[-1]:
                    break
                stop, then, total = here, now, lost
                change = travel[path[first - 1], path[end]] - travel[path[first - 1], path[first]]
                for k in range(length):
                    following = path[end - 1 - k] if turned else path[first + k]
                    change += travel[stop, following] - travel[path[first + k], path[first + k + 1]]
                    arrival = max(then + travel[stop, following], opens[following])
                    stop, then = following, min(arrival, closes[following])
                    total += arrival - then
                rest = path[passed + 1]
                change += travel[stop, rest] - travel[here, rest]
                total += warp_after[passed + 1]
                total += max(then + travel[stop, rest] - latest[passed + 1], 0)
                if total < warp[-1] or (total == warp[-1] and change < 0):
                    _move(path, first, end, passed + 1, turned)
                    time, warp, latest, warp_after = _profile(path, travel, opens, closes)
                    improved = True
                    break
    return warp[-1], improved


@kernel
def _move(path: np.ndarray, first: int, end: int, stop: int, turned: bool) -> None:
    """Put the block `first:end` behind the stops `end:stop`."""
    old, length = path.copy(), end - first
    for k in range(end, stop):
        path[k - length] = old[k]
    for k in range(length):
        path[stop - length + k] = old[end - 1 - k] if turned else old[first + k]


class LocalSearch:
    """Improves paths from vertex 0 to the last vertex. All data are integers."""

    def __init__(self, travel: np.ndarray, opens: np.ndarray, closes: np.ndarray) -> None:
        self.forward = (travel, opens, closes)
        # Moving a block earlier is moving it later when time runs backward.
        self.backward = (np.ascontiguousarray(travel.T), -closes, -opens)

    def descend(self, path: np.ndarray) -> tuple[tuple[int, int], np.ndarray]:
        """A local optimum near `path`, after its (warp, cost)."""
        improved = True
        while improved:
            mirrored = path[::-1].copy()
            _, earlier = _postpone(mirrored, *self.backward)
            path = mirrored[::-1].copy()
            warp, later = _postpone(path, *self.forward)
            improved = earlier or later
        return (warp, int(self.forward[0][path[:-1], path[1:]].sum())), path

    def iterate(
        self, path: np.ndarray, patience: int, go_on: Callable[[], bool], seed: int
    ) -> np.ndarray | None:
        """Kick and descend until `patience` kicks bring nothing; `None` if the path stays late."""
        random, last = np.random.default_rng(seed), len(path) - 2
        best, path = self.descend(path)
        failures = 0
        while failures < patience * (_WHILE_LATE if best[0] else 1) and go_on():
            kicked, centre = path.tolist(), random.integers(1, last + 1)
            offsets = random.integers(
                -_KICK_REACH, _KICK_REACH + 1, (failures % _MOST_KICKS + 2, 2)
            )
            for source, target in (1 + (centre + offsets) % last).tolist():
                kicked.insert(target, kicked.pop(source))
            value, found = self.descend(np.array(kicked))
            failures = 0 if value < best else failures + 1
            if value <= best:
                best, path = value, found
        return None if best[0] else path
