"""The ng-neighbourhoods (Baldacci, Mingozzi and Roberti, 2011), and how they grow.

A walk at `v` remembers those of its earlier vertices that have been in the neighbourhood of every
vertex since, and may not return to them: that makes it an *ng-walk*. A *memory* is a bit mask over
the neighbours of `v`. A *move* is what an arc makes of a memory. It is kept in two small tables,
for the *low* bits, which tell a lane of a vector, and for the *high* bits, which tell the vector.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from branchlab.jit import loop

LANES = 16
"""Memories that differ only in their low bits lie together: this many, in one vector."""
LARGEST = 14
"""The most members of a neighbourhood."""
FORBIDDEN = -(2**15)
"""The move of a memory that holds the arc's head: the sign bit, which survives any union."""
_LOW_BITS = LANES.bit_length() - 1


class Memories(NamedTuple):
    """Neighbourhoods as arrays.

    Attributes
    ----------
    members
        Each vertex's neighbours in order, padded with -1.
    lengths
        The number of each vertex's memories, rounded up to a whole vector.
    moves
        For each arc, what it makes of the low bits of a memory, and then of the high bits.
    """

    members: np.ndarray
    lengths: np.ndarray
    moves: np.ndarray


@loop
def remember(moves: np.ndarray, tail: int, head: int, memory: int) -> int:
    """The memory after the arc; negative if `memory` forbids the arc."""
    low, high = memory & (LANES - 1), memory >> _LOW_BITS
    return moves[tail, head, low] | moves[tail, head, LANES + high]


@loop
def _fill_moves(members: np.ndarray, bits: np.ndarray, moves: np.ndarray) -> None:
    """`bits[v, w]` is the bit of `w` in a memory at `v`, or 0."""
    for tail in range(len(members)):
        for head in range(len(members)):
            moves[tail, head, 0] = bits[head, tail]
            for slot in range(LARGEST):
                member, low = members[tail, slot], slot < _LOW_BITS
                if member < 0 and not low:
                    break
                effect = 0 if member < 0 else FORBIDDEN if member == head else bits[head, member]
                start, bit = (0, 1 << slot) if low else (LANES, 1 << slot - _LOW_BITS)
                for lower in range(start, start + bit):
                    moves[tail, head, bit + lower] = moves[tail, head, lower] | effect


@loop
def forbidden(moves: np.ndarray, arcs: np.ndarray) -> bool:
    """Whether a walk of time-expanded arcs returns to a vertex that it remembers."""
    size, memory = len(moves), 0
    for arc in arcs:
        memory = remember(moves, arc // size % size, arc % size, memory)
        if memory < 0:
            return True
    return False


class Neighbourhoods:
    """At first each customer's `count` nearest other customers."""

    def __init__(self, distances: np.ndarray, count: int) -> None:
        size = len(distances)
        both_ways = np.nan_to_num(distances + distances.T, posinf=np.finfo(float).max)
        self._nearest = [
            [int(w) for w in np.argsort(both_ways[v], kind="stable") if w not in (0, v)]
            for v in range(size)
        ]
        self._members = [self._nearest[v][:count] if v else [] for v in range(size)]
        self.memories = self.padded(0)

    def padded(self, count: int) -> Memories:
        """The neighbourhoods, filled up to `count` members with the nearest other vertices."""
        size = len(self._members)
        members, bits = np.full((size, LARGEST), -1), np.zeros((size, size), np.int16)
        for v, own in enumerate(self._members[1:], start=1):
            others = [w for w in self._nearest[v][:count] if w not in own]
            # In one order everywhere, an arc seldom moves a low bit to a high one, which is slow.
            chosen = sorted(own + others[: max(count - len(own), 0)])
            members[v, : len(chosen)] = chosen
            bits[v, chosen] = 1 << np.arange(len(chosen))
        lengths = np.maximum(1 << (members >= 0).sum(axis=1), LANES)
        moves = np.zeros((size, size, LANES + lengths.max() // LANES), np.int16)
        _fill_moves(members, bits, moves)
        return Memories(members[:, : (members >= 0).sum(axis=1).max()].copy(), lengths, moves)

    def forbid_cycles(self, walks: Iterable[tuple[list[int], float]], most: int) -> bool:
        """Grow so as to forbid cycles of the weighted `walks`, up to `most` members.

        First come the cycles that carry most weight for their length. Neighbourhoods gain one
        member on average, since other cycles matter once those are gone.
        """
        cycles: defaultdict[tuple[int, frozenset[int]], float] = defaultdict(float)
        for walk, weight in walks:
            seen: dict[int, int] = {}
            for position, vertex in enumerate(walk):
                if vertex in seen:
                    cycles[vertex, frozenset(walk[seen[vertex] + 1 : position])] += weight
                seen[vertex] = position
        added = 0
        for vertex, between in sorted(cycles, key=lambda cycle: -cycles[cycle] / len(cycle[1])):
            lacking = [self._members[v] for v in between if vertex not in self._members[v]]
            if all(len(members) < most for members in lacking):
                for members in lacking:
                    members.append(vertex)
                if (added := added + len(lacking)) >= len(self._members):
                    break
        if added:
            self.memories = self.padded(0)
        return bool(added)
