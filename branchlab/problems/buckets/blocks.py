"""The activity block construction heuristic ABCH (Algorithm 5.4), with its local search.

A block is a connected part of the precedence graph, whose activities keep fixed distances.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from branchlab.algorithms.refinement import RefinementSearch
from branchlab.jit import kernel, loop
from branchlab.problems.buckets.domains import Domains
from branchlab.problems.buckets.gap_closing import UNSCHEDULED
from branchlab.problems.buckets.intervals import common, shifted

_MISSING = 2**40
"""What a block that finds no place adds to the makespan."""


class _Layout(NamedTuple):
    """The activities `members[first[k]:first[k + 1]]` form block k, which may start from `low[w]`
    to `high[w]` for each w in `range(first_window[k], first_window[k + 1])`."""

    first: np.ndarray
    members: np.ndarray
    first_window: np.ndarray
    low: np.ndarray
    high: np.ndarray
    offset: np.ndarray
    duration: np.ndarray
    rivals: np.ndarray


@loop
def _delay(layout: _Layout, block: int, time: int, starts: np.ndarray) -> int:
    """The least delay that might free the block, begun at `time`, from the scheduled activities."""
    delay = 0
    for slot in range(layout.first[block], layout.first[block + 1]):
        a = layout.members[slot]
        start = time + layout.offset[a]
        for rank in range(layout.rivals.shape[1]):
            b = layout.rivals[a, rank]
            if b < 0:
                break
            if starts[b] != UNSCHEDULED and starts[b] < start + layout.duration[a]:
                delay = max(delay, starts[b] + layout.duration[b] - start)
    return delay


@loop
def _place(layout: _Layout, order: np.ndarray, starts: np.ndarray) -> int:
    """Put each block in turn at its first free time. Returns the makespan with its penalties."""
    missing = 0
    for block in order:
        time, window, placed = 0, layout.first_window[block], False
        while not placed and window < layout.first_window[block + 1]:
            time = max(time, layout.low[window])
            if time > layout.high[window]:
                window += 1
            else:
                delay = _delay(layout, block, time, starts)
                time, placed = time + delay, delay == 0
        missing += not placed
        for slot in range(layout.first[block], layout.first[block + 1] if placed else 0):
            starts[layout.members[slot]] = time + layout.offset[layout.members[slot]]
    makespan = 0
    for a in range(len(starts)):
        makespan = max(makespan, starts[a] + layout.duration[a])
    return makespan + missing * _MISSING


@kernel
def _best_partner(layout: _Layout, order: np.ndarray, fixed: np.ndarray, i: int) -> tuple[int, int]:
    """The best value of swapping the block at position `i` with a later one, and that position."""
    best, partner = _MISSING * (len(order) + 1), i
    for j in range(i + 1, len(order)):
        order[i], order[j] = order[j], order[i]
        value = _place(layout, order, fixed.copy())
        order[i], order[j] = order[j], order[i]
        if value < best:
            best, partner = value, j
    return best, partner


def _offsets(domains: Domains, block: np.ndarray, rivals: list[list[int]]) -> list[int]:
    """Each activity as early as its predecessors and its rivals in the same block allow."""
    offset: dict[int, int] = {}
    for a in domains.order:
        after = (offset[lag.after] - lag.most for lag in domains.neighbours[a] if lag.least < 0)
        start = max(after, default=0)
        for b in sorted((b for b in rivals[a] if b in offset), key=offset.__getitem__):
            if block[a] == block[b] and offset[b] < start + domains.durations[a]:
                start = max(start, offset[b] + domains.durations[b])
        offset[a] = start
    return [offset[a] for a in range(len(block))]


class Blocks:
    """Completes partial schedules. A block whose fixed distances break a lag has no place."""

    def __init__(self, domains: Domains) -> None:
        size = len(domains.durations)
        before, after = np.array([lag[:2] for lag in domains.lags], np.int64).reshape(-1, 2).T
        graph = csr_array((np.ones(len(before)), (before, after)), (size, size))
        count, self.block = connected_components(graph, directed=False)
        rivals = [
            sorted({b for resource in needs for b in domains.users[resource]} - {a})
            for a, needs in enumerate(domains.needs)
        ]
        offset = _offsets(domains, self.block, rivals)
        windows = [[(0, domains.horizon)] for _ in range(count)]
        for a, k in enumerate(self.block):
            windows[k] = common(windows[k], shifted(domains.starts[a], -offset[a], -offset[a]))
        for lag in domains.lags:
            if offset[lag.after] - offset[lag.before] > lag.most:
                windows[self.block[lag.before]] = []
        self.release = np.array([own[0][0] if own else 0 for own in windows])
        low, high = np.array([w for own in windows for w in own], np.int64).reshape(-1, 2).T
        most = max(map(len, rivals)) + 1
        self.layout = _Layout(
            first=np.append(0, np.cumsum(np.bincount(self.block))),
            members=np.argsort(self.block, kind="stable"),
            first_window=np.cumsum([0, *map(len, windows)]),
            low=np.array(low),
            high=np.array(high),
            offset=np.array(offset),
            duration=np.array(domains.durations),
            rivals=np.array([own + [-1] * (most - len(own)) for own in rivals]),
        )

    def complete(
        self,
        partial: np.ndarray,
        random: np.random.Generator,
        choices: int,
        search: RefinementSearch,
    ) -> np.ndarray | None:
        """Place the blocks that `partial` has not scheduled whole, then swap pairs while it pays.

        Each next block is one of the `choices` with the earliest release.
        """
        unfinished = np.unique(self.block[partial == UNSCHEDULED]).astype(np.int64)
        fixed = np.where(np.isin(self.block, unfinished), UNSCHEDULED, partial)
        waiting = sorted(unfinished, key=self.release.__getitem__)
        draws = random.random(len(waiting))
        order = np.array(
            [waiting.pop(int(d * min(choices, len(waiting)))) for d in draws], np.int64
        )
        value = _place(self.layout, order, fixed.copy())
        while len(order) > 1:
            positions = (i for i in range(len(order) - 1) if search.going())
            swaps = [(*_best_partner(self.layout, order, fixed, i), i) for i in positions]
            if not swaps or min(swaps)[0] >= value:
                break
            value, j, i = min(swaps)
            order[[i, j]] = order[[j, i]]
        return fixed if _place(self.layout, order, fixed) < _MISSING else None
