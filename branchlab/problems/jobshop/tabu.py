"""Tabu search for the classic job shop: an operation moves to an end of its critical block."""

from typing import NamedTuple

import numpy as np

from branchlab.jit import kernel, loop
from branchlab.problems.jobshop.events import Operations

_NEVER = 2**60


class Shop(NamedTuple):
    """Arrays over the operations and one more, the last, which stands for "none" and takes no time.

    Attributes
    ----------
    before, after
        The neighbours on the machine; the current schedule.
    head, tail
        The longest path to the operation's start, and from that start to the end.
    slot, banned
        `a` may not be put ahead of `b` until iteration `banned[a, slot[b]]`.
    """

    duration: np.ndarray
    job_before: np.ndarray
    job_after: np.ndarray
    before: np.ndarray
    after: np.ndarray
    head: np.ndarray
    tail: np.ndarray
    slot: np.ndarray
    banned: np.ndarray


@loop
def _evaluate(shop: Shop, order: np.ndarray, waiting: np.ndarray) -> int:
    """Set the heads and tails. Returns the makespan, or -1 if the sequences form a cycle."""
    duration, job_before, job_after, before, after, head, tail, _, _ = shop
    none, count, makespan = len(duration) - 1, 0, 0
    for u in range(none):
        waiting[u] = (job_before[u] != none) + (before[u] != none)
        if waiting[u] == 0:
            order[count] = u
            count += 1
    for position in range(none):
        if position == count:
            return -1
        u = order[position]
        a, b = job_before[u], before[u]
        head[u] = max(head[a] + duration[a], head[b] + duration[b])
        makespan = max(makespan, head[u] + duration[u])
        for v in (job_after[u], after[u]):
            waiting[v] -= 1
            if v != none and waiting[v] == 0:
                order[count] = v
                count += 1
    for position in range(none - 1, -1, -1):
        u = order[position]
        tail[u] = duration[u] + max(tail[job_after[u]], tail[after[u]])
    return makespan


@loop
def _critical_path(shop: Shop, makespan: int, path: np.ndarray) -> int:
    """Write a random longest path into `path`, and return its number of operations."""
    duration, _, job_after, before, after, head, tail, _, _ = shop
    none = u = len(duration) - 1
    count = 0
    for v in range(none):
        if before[v] == none and head[v] == 0 and tail[v] == makespan:
            count += 1
            u = v if np.random.random() * count < 1 else u
    count = 0
    while u != none:
        path[count] = u
        count += 1
        a, b = job_after[u], after[u]
        u = a if tail[a] + np.random.random() > tail[b] + 0.5 else b
    return count


@loop
def _moved(path: np.ndarray, low: int, high: int, forwards: bool, position: int) -> int:
    """The operation at `position` once `path[low]` goes behind `path[high]`, or the reverse."""
    if forwards:
        return path[low if position == high else position + 1]
    return path[high if position == low else position - 1]


@loop
def _estimate(
    shop: Shop, path: np.ndarray, low: int, high: int, forwards: bool, start: np.ndarray
) -> int:
    """The longest path through the moved operations (Balas and Vazacopoulos), or `_NEVER` if the
    move might close a cycle."""
    duration, job_before, job_after, before, after, head, tail, _, _ = shop
    first, last, entry = path[low], path[high], job_before[path[high]]
    if (forwards and tail[last] < tail[job_after[first]]) or last == job_after[first]:
        return _NEVER
    if not forwards and head[first] + duration[first] < head[entry] + duration[entry]:
        return _NEVER
    time, rest, longest = head[before[first]] + duration[before[first]], tail[after[last]], 0
    for position in range(low, high + 1):
        u = _moved(path, low, high, forwards, position)
        start[position] = max(time, head[job_before[u]] + duration[job_before[u]])
        time = start[position] + duration[u]
    for position in range(high, low - 1, -1):
        u = _moved(path, low, high, forwards, position)
        rest = duration[u] + max(rest, tail[job_after[u]])
        longest = max(longest, start[position] + rest)
    return longest


@loop
def _best_move(
    shop: Shop, path: np.ndarray, count: int, iteration: int, record: int, scratch: np.ndarray
) -> tuple[int, int, bool]:
    """The best move that is not banned or beats the `record`; failing that, a random one."""
    after, slot, banned = shop.after, shop.slot, shop.banned
    best_low, best_high, best_forwards, best, block = 0, 0, True, float(_NEVER), 0
    for end in range(count):
        if end + 1 < count and after[path[end]] == path[end + 1]:
            continue
        for low in range(block, end):
            for high in range(low + 1 if low == block else end, end + 1):
                for forwards in (True, False):
                    estimate = _estimate(shop, path, low, high, forwards, scratch)
                    until = 0
                    for other in range(low, high):
                        a = path[other + 1] if forwards else path[high]
                        until = max(until, banned[a, slot[path[low if forwards else other]]])
                    allowed = until <= iteration or estimate < record
                    value = (estimate if allowed else 2.0 * record + 1e9) + np.random.random()
                    if estimate < _NEVER and value < best:
                        best_low, best_high, best_forwards, best = low, high, forwards, value
        block = end + 1
    return best_low, best_high, best_forwards


@kernel
def _walk(
    shop: Shop, best: np.ndarray, record: int, iterations: int, tenure: int, seed: int
) -> int:
    """Make moves. Starts of a schedule shorter than `record` go to `best`; returns the record."""
    np.random.seed(seed)
    before, after, slot, banned = shop.before, shop.after, shop.slot, shop.banned
    path, order, scratch = before.copy(), before.copy(), before.copy()
    for iteration in range(iterations):
        makespan = _evaluate(shop, order, scratch)
        if makespan < 0:
            break
        if makespan < record:
            record = makespan
            for u in range(len(best)):
                best[u] = shop.head[u]
        count = _critical_path(shop, makespan, path)
        low, high, forwards = _best_move(shop, path, count, iteration, record, scratch)
        if low == high:
            break
        until = iteration + int(tenure * (1 + np.random.random()))
        for other in range(low, high):
            a = path[low] if forwards else path[other]
            banned[a, slot[path[other + 1 if forwards else high]]] = until
        previous, following = before[path[low]], after[path[high]]
        for position in range(low, high + 1):
            u = _moved(path, low, high, forwards, position)
            after[previous], before[u], previous = u, previous, u
        after[previous], before[following] = following, previous
    return record


class TabuWalk:
    """A walk from a schedule, to be continued in stretches."""

    def __init__(self, operations: Operations, starts: np.ndarray) -> None:
        none = len(operations)
        job_before, job_after, before, after = np.full((4, none + 1), none)
        goes_on = np.flatnonzero(operations.job[1:] == operations.job[:-1])
        job_after[goes_on], job_before[goes_on + 1] = goes_on + 1, goes_on
        head, tail, slot = np.zeros((3, none + 1), np.int64)
        for own in operations.by_machine():
            own = own[np.lexsort((operations.duration[own], starts[own]))]
            after[own[:-1]], before[own[1:]], slot[own] = own[1:], own[:-1], np.arange(len(own))
        banned = np.zeros((none, slot.max() + 1), np.int64)
        duration = np.append(operations.duration, 0)
        self._shop = Shop(duration, job_before, job_after, before, after, head, tail, slot, banned)
        self._tenure = 3 + len(np.unique(operations.job)) // len(operations.by_machine())
        self.starts, self.makespan = starts.copy(), _NEVER

    def run(self, iterations: int, seed: int) -> None:
        self.makespan = _walk(
            self._shop, self.starts, self.makespan, iterations, self._tenure, seed
        )
        self._shop.banned[:] -= iterations


def dispatched_starts(operations: Operations) -> np.ndarray:
    """A schedule to walk from: no machine idles while a job waits for it, and of the waiting
    jobs, the one with most work left goes first."""
    machine, duration = operations.machine, operations.duration
    first = np.flatnonzero(np.diff(operations.job, prepend=-1))
    due, end = first.copy(), np.append(first[1:], len(operations))
    ready, free = np.zeros(len(first), np.int64), np.zeros(machine.max() + 1, np.int64)
    starts = np.zeros(len(operations), np.int64)
    while len(jobs := np.flatnonzero(due < end)):
        waiting = due[jobs]
        earliest = np.maximum(ready[jobs], free[machine[waiting]])
        pick = np.lexsort((-operations.tail[waiting], earliest))[0]
        job, u = jobs[pick], waiting[pick]
        starts[u] = earliest[pick]
        ready[job] = free[machine[u]] = starts[u] + duration[u]
        due[job] += 1
    return starts
