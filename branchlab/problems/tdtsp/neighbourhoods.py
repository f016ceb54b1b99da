"""The ng-neighbourhoods (Baldacci, Mingozzi and Roberti, 2011), and how they grow.

A walk at `v` remembers those of its earlier vertices that have been in the neighbourhood of every
vertex since, and may not return to them. A memory is a bit mask over the neighbours of `v`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from branchlab.jit import loop

_HALF = 7
LARGEST = 2 * _HALF
_FORBIDDEN = -(2**15)


class Memories(NamedTuple):
    """Neighbourhoods as arrays.

    Attributes
    ----------
    members
        Each vertex's neighbours, padded with -1.
    first
        Memory `m` at `v` is state `first[v] + m`.
    moves
        What an arc makes of each half of a memory; see `remember`.
    """

    members: np.ndarray
    first: np.ndarray
    moves: np.ndarray


@loop
def remember(moves: np.ndarray, tail: int, head: int, memory: int) -> int:
    """The memory after the arc; negative if `memory` forbids the arc."""
    return moves[tail, head, 0, memory & (2**_HALF - 1)] | moves[tail, head, 1, memory >> _HALF]


@loop
def _fill_moves(members: np.ndarray, bits: np.ndarray, moves: np.ndarray) -> None:
    """`bits[v, w]` is the bit of `w` in a memory at `v`, or 0."""
    for tail in range(len(members)):
        for head in range(len(members)):
            moves[tail, head, 0, 0] = bits[head, tail]
            for slot in range(LARGEST):
                member = members[tail, slot]
                if member < 0:
                    break
                table, bit = moves[tail, head, slot // _HALF], 1 << slot % _HALF
                effect = _FORBIDDEN if member == head else bits[head, member]
                for lower in range(bit):
                    table[bit + lower] = table[lower] | effect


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
            chosen = own + others[: max(count - len(own), 0)]
            members[v, : len(chosen)] = chosen
            bits[v, chosen] = 1 << np.arange(len(chosen))
        moves = np.zeros((size, size, 2, 2**_HALF), np.int16)
        _fill_moves(members, bits, moves)
        return Memories(members, np.append(0, np.cumsum(1 << (members >= 0).sum(axis=1))), moves)

    def forbid_cycles(self, walks: Iterable[list[int]], most: int) -> bool:
        """Grow so as to forbid the cycles of `walks`, short ones first, up to `most` members."""
        cycles = []
        for walk in walks:
            seen: dict[int, int] = {}
            for position, vertex in enumerate(walk):
                if vertex in seen:
                    cycles.append((vertex, walk[seen[vertex] + 1 : position]))
                seen[vertex] = position
        grown = False
        for vertex, between in sorted(cycles, key=lambda cycle: len(cycle[1])):
            lacking = [self._members[v] for v in set(between) if vertex not in self._members[v]]
            if lacking and all(len(members) < most for members in lacking):
                for members in lacking:
                    members.append(vertex)
                grown = True
        if grown:
            self.memories = self.padded(0)
        return grown
