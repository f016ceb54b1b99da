"""The compiled parts of separation: longest paths, positive cycles and crowded resources."""

import numpy as np

from branchlab.jit import kernel

NONE = -1


@kernel
def longest_paths(
    tail: np.ndarray, head: np.ndarray, length: np.ndarray, start: np.ndarray, latest: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """The earliest times from `start` on that satisfy the edges, by label correcting.

    Returns the times, the edge that sets each (`NONE` where `start` does), and an event that is
    on a positive cycle or past `latest` (`NONE` if there is none; otherwise the times are void).
    """
    events = len(start)
    times, parent = start.copy(), np.full(events, NONE)
    first_out, next_out = np.full(events, NONE), np.full(len(tail), NONE)
    queue, queued = np.full(events, NONE), np.full(events, 0)
    front = size = 0
    for edge in range(len(tail)):
        u = tail[edge]
        next_out[edge], first_out[u] = first_out[u], edge
        if not queued[u] and times[u] + length[edge] > times[head[edge]]:
            queue[size], queued[u] = u, 1
            size += 1
    while size:
        u = queue[front]
        front, size, queued[u] = (front + 1) % events, size - 1, 0
        edge = first_out[u]
        while edge != NONE:
            v = head[edge]
            if times[u] + length[edge] > times[v]:
                ancestor = u
                while ancestor != v and parent[ancestor] != NONE:
                    ancestor = tail[parent[ancestor]]
                times[v], parent[v] = times[u] + length[edge], edge
                if ancestor == v or times[v] > latest[v]:
                    return times, parent, v
                if not queued[v]:
                    queue[(front + size) % events], queued[v] = v, 1
                    size += 1
            edge = next_out[edge]
    return times, parent, NONE


@kernel
def edges_to(event: int, parent: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """The edges of the path or cycle that sets the time of `event`, last first."""
    edges, count, u = np.full(len(parent), NONE), 0, event
    while parent[u] != NONE and (count == 0 or u != event):
        edges[count] = parent[u]
        u = tail[parent[u]]
        count += 1
    return edges[:count]


@kernel
def found_present(visit: int, low: int, high: int, start: np.ndarray, end: np.ndarray) -> list[int]:
    """The visits from `low` to `high` that are under way when `visit` starts."""
    return [
        other
        for other in range(low, high)
        if end[other] > start[visit]
        and start[other] < end[visit]
        and (start[other] < start[visit] or (start[other] == start[visit] and other < visit))
    ]


@kernel
def crowded_visits(
    first_visit: np.ndarray, capacity: np.ndarray, start: np.ndarray, end: np.ndarray
) -> list[int]:
    """The visits that find their resource full."""
    crowded = []
    for resource in range(len(capacity)):
        low, high = first_visit[resource], first_visit[resource + 1]
        for visit in range(low, high):
            if len(found_present(visit, low, high, start, end)) >= capacity[resource]:
                crowded.append(visit)
    return crowded


@kernel
def _blocked_until(
    begin: int, finish: int, capacity: int, start: np.ndarray, end: np.ndarray
) -> int:
    """When a spell ends in which `start` to `end` fill the resource; `begin` if none is met."""
    for other in range(len(start)):
        if start[other] < finish and end[other] > begin:
            moment, present, first_exit = max(begin, start[other]), 0, end[other]
            for third in range(len(start)):
                if start[third] <= moment < end[third]:
                    present += 1
                    first_exit = min(first_exit, end[third])
            if present >= capacity:
                return first_exit
    return begin


@kernel
def insertion_shifts(
    order: np.ndarray,
    least_shift: np.ndarray,
    first_own: np.ndarray,
    own_visits: np.ndarray,
    resource: np.ndarray,
    first_visit: np.ndarray,
    capacity: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
) -> np.ndarray:
    """Shift the vehicles, in `order` and each as a whole, to the first time at which they fit."""
    shift, filled = least_shift.copy(), first_visit.copy()
    placed_start, placed_end = start.copy(), end.copy()
    for vehicle in order:
        visits = own_visits[first_own[vehicle] : first_own[vehicle + 1]]
        fitting = 0
        while fitting < len(visits):
            visit = visits[fitting]
            r, begin = resource[visit], start[visit] + shift[vehicle]
            low, high = first_visit[r], filled[r]
            free = _blocked_until(
                begin,
                end[visit] + shift[vehicle],
                capacity[r],
                placed_start[low:high],
                placed_end[low:high],
            )
            shift[vehicle] += free - begin
            fitting = fitting + 1 if free == begin else 0
        for visit in visits:
            slot = filled[resource[visit]]
            placed_start[slot] = start[visit] + shift[vehicle]
            placed_end[slot] = end[visit] + shift[vehicle]
            filled[resource[visit]] += 1
    return shift
