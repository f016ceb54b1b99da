"""Depth-first search over the orders of operations, with propagation of time windows.

It branches on the pair with the narrowest windows for the number of failures that its two
operations have caused, after Grimes and Hebrard. Each event `u` has a mirror `u + events`, whose
earliest time is minus the latest time of `u`, so that one loop moves both ends of the windows.
"""

from typing import NamedTuple

import numpy as np

from branchlab.jit import loop

OPEN, TAKEN, REFUSED = 0, 1, 2
PAUSED, FOUND, EXHAUSTED, TOO_DEEP = 0, 1, 2, 3

_MOST_SAVED_TIMES = 1 << 22


class OrderNetwork(NamedTuple):
    """Arcs `2p` and `2p + 1` are the two orders of pair `p`; fixed arcs come after the pairs.

    A link is an arc or its mirror image. Those out of node `u` start at `first_link[u]`.
    """

    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray
    first_link: np.ndarray
    link_arc: np.ndarray
    link_head: np.ndarray
    link_length: np.ndarray


# Numba unpickles the index of an outdated cache before it discards it, and that of 0.1 names this.
Network = OrderNetwork


def network(events: int, tail: np.ndarray, head: np.ndarray, length: np.ndarray) -> OrderNetwork:
    link_tail, link_head = np.r_[tail, head + events], np.r_[head, tail + events]
    order = np.argsort(link_tail, kind="stable")
    first_link = np.searchsorted(link_tail[order], np.arange(2 * events + 1))
    arc = order % len(tail)
    return OrderNetwork(tail, head, length, first_link, arc, link_head[order], length[arc])


class State(NamedTuple):
    """Where a search stands, so that it can be resumed.

    Attributes
    ----------
    time
        For each depth, the earliest time of each event and mirror.
    trail, mark
        The arcs taken so far, and for each depth how many of them its decision came after.
    """

    status: np.ndarray
    time: np.ndarray
    trail: np.ndarray
    mark: np.ndarray
    queue: np.ndarray
    queued: np.ndarray


@loop
def _propagate(
    net: OrderNetwork, state: State, time: np.ndarray, weight: np.ndarray, size: int, taken: int
) -> tuple[bool, int, int]:
    """Work off the `size` queued nodes. Returns success, the trail's length and the links seen."""
    status, queue, queued, trail = state.status, state.queue, state.queued, state.trail
    first_link, link_arc = net.first_link, net.link_arc
    link_head, link_length = net.link_head, net.link_length
    nodes, events = len(time), len(time) // 2
    front, back, work, alive = 0, size, 0, True
    while front != back:
        u = queue[front]
        front, queued[u] = (0 if front == nodes else front + 1), 0
        if not alive:
            continue
        work += first_link[u + 1] - first_link[u]
        for link in range(first_link[u], first_link[u + 1]):
            arc = link_arc[link]
            v, reach = link_head[link], time[u] + link_length[link]
            if status[arc] == REFUSED or reach <= time[v]:
                continue
            too_late = reach + time[v + events if v < events else v - events] > 0
            one = other = v
            if status[arc] == TAKEN:
                if too_late:
                    weight[net.tail[arc]] += 1
                    weight[net.head[arc]] += 1
                    alive = False
                    break
                time[v] = reach
            elif too_late:
                status[arc], status[arc ^ 1], trail[taken] = REFUSED, TAKEN, arc ^ 1
                taken += 1
                one, other = net.tail[arc ^ 1], net.head[arc ^ 1] + events
            else:
                continue
            for node in (one, other):
                if not queued[node]:
                    queue[back], queued[node] = node, 1
                    back = 0 if back == nodes else back + 1
    return alive, taken, work


@loop
def _choose_pair(
    net: OrderNetwork, status: np.ndarray, time: np.ndarray, weight: np.ndarray, pairs: np.ndarray
) -> int:
    """The first arc of the pair to branch on, or -1 if the earliest times are a schedule."""
    tail, head, length = net.tail, net.head, net.length
    events, best, best_width, best_weight, conflict = len(time) // 2, -1, 1, 0, False
    for arc in pairs:
        if status[arc] != OPEN:
            continue
        a, b = head[arc], head[arc + 1]
        conflict = conflict or (
            time[tail[arc]] + length[arc] > time[a]
            and time[tail[arc + 1]] + length[arc + 1] > time[b]
        )
        width = 2 - time[a] - time[a + events] - time[b] - time[b + events]
        if width * best_weight < best_width * (weight[a] + weight[b]):
            best, best_width, best_weight = arc, width, weight[a] + weight[b]
    return best if conflict else -1


@loop
def _search(
    net: OrderNetwork,
    state: State,
    pairs: np.ndarray,
    preferred: np.ndarray,
    weight: np.ndarray,
    depth: int,
    size: int,
    taken: int,
    budget: int,
) -> tuple[int, int, int, int, int]:
    """Go on for `budget` steps. Returns the verdict, the new `depth`, `size` and `taken`, and
    the steps made."""
    status, time, trail, mark = state.status, state.time, state.trail, state.mark
    events, spent = time.shape[1] // 2, 0
    while spent < budget:
        alive, taken, work = _propagate(net, state, time[depth], weight, size, taken)
        spent += work + len(pairs) + events
        if alive:
            arc = _choose_pair(net, status, time[depth], weight, pairs)
            if arc < 0 or depth + 1 == len(time):
                return FOUND if arc < 0 else TOO_DEEP, depth, size, taken, spent
            arc += 0 if preferred[arc] else 1
            mark[depth] = taken
            depth += 1
            for node in range(2 * events):
                time[depth, node] = time[depth - 1, node]
        elif depth == 0:
            return EXHAUSTED, depth, size, taken, spent
        else:
            depth -= 1
            arc = trail[mark[depth]] ^ 1
            while taken > mark[depth]:
                taken -= 1
                status[trail[taken]] = status[trail[taken] ^ 1] = OPEN
        status[arc], status[arc ^ 1], trail[taken] = TAKEN, REFUSED, arc
        taken, size = taken + 1, 2
        state.queue[0], state.queue[1] = net.tail[arc], net.head[arc] + events
        state.queued[state.queue[0]] = state.queued[state.queue[1]] = 1
    return PAUSED, depth, size, taken, spent


class OrderSearch:
    """A search for times within the windows, on the pairs that `status` leaves open."""

    def __init__(
        self, net: OrderNetwork, status: np.ndarray, earliest: np.ndarray, latest: np.ndarray
    ) -> None:
        self._net, self._events = net, len(earliest)
        self._pairs = np.flatnonzero(status == OPEN)[::2].copy()
        nodes = 2 * self._events
        depths = min(len(self._pairs), _MOST_SAVED_TIMES // nodes) + 1
        time = np.empty((depths, nodes), np.int64)
        time[0, : self._events], time[0, self._events :] = earliest, -latest
        trail, mark = np.empty(len(self._pairs) + 1, np.int64), np.empty(depths, np.int64)
        self._state = State(
            status, time, trail, mark, np.arange(nodes + 1), np.ones(nodes, np.int8)
        )
        self._place = [0, nodes, 0]
        self.verdict = PAUSED if (earliest <= latest).all() else EXHAUSTED

    def run(self, preferred: np.ndarray, weight: np.ndarray, budget: int) -> int:
        """Search on, trying `preferred` arcs first. Returns the steps made."""
        if self.verdict != PAUSED:
            return 0
        depth, size, taken = self._place
        self.verdict, *self._place, spent = _search(
            self._net, self._state, self._pairs, preferred, weight, depth, size, taken, budget
        )
        return spent

    @property
    def times(self) -> np.ndarray:
        return self._state.time[self._place[0], : self._events].copy()
