"""Inequalities that need the time expansion: odd path-free (21), cycle (25) and AFC (26)."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from branchlab.algorithms.flows import FlowNetwork
from branchlab.problems.tdtsp.cuts.cut import VIOLATED, Cut
from branchlab.problems.tdtsp.graph.grid import NEVER, Grid
from branchlab.problems.tdtsp.master.point import Point

_LARGEST_EXACT_SET = 40


def _arrivals(grid: Grid, arcs: np.ndarray) -> np.ndarray:
    """The copy `cell * n + vertex` that each arc enters. The one that it leaves is `arc // n`."""
    return grid.heads.ravel()[arcs].astype(np.int64) * grid.size + arcs % grid.size


def _leaving(grid: Grid, copies: np.ndarray, avoided: list[int]) -> np.ndarray:
    """The arcs out of `copies` to all vertices but the `avoided`."""
    arcs = np.add.outer(copies * grid.size, np.delete(np.arange(grid.size), avoided)).ravel()
    return arcs[grid.heads.ravel()[arcs] != NEVER]


def _heaviest_stable_set(weights: dict[int, float], conflicts: dict[int, set[int]]) -> list[int]:
    """By branching on an arc with most conflicts; greedily while there are very many arcs."""
    arc = max(weights, key=lambda a: len(conflicts[a] & weights.keys()), default=None)
    if arc is None or not conflicts[arc] & weights.keys():
        return list(weights)
    options = [_heaviest_stable_set({a: w for a, w in weights.items() if a != arc}, conflicts)]
    if len(weights) <= _LARGEST_EXACT_SET:
        free = {a: w for a, w in weights.items() if a not in conflicts[arc]}
        options.append(_heaviest_stable_set(free, conflicts))
    return max(options, key=lambda arcs: sum(map(weights.__getitem__, arcs)))


def _path_conflicts(grid: Grid, triple: tuple[int, ...]) -> dict[int, set[int]]:
    """For each arc within `triple`, the arcs with which it forms a path through all three."""
    size, conflicts = grid.size, dict[int, set[int]]()
    for u, v, w in permutations(triple):
        arcs = np.flatnonzero(grid.heads[:, u, v] != NEVER) * size * size + u * size + v
        for arc, onward in zip(
            arcs.tolist(), (_arrivals(grid, arcs) * size + w).tolist(), strict=True
        ):
            conflicts.setdefault(arc, set()).add(onward)
            conflicts.setdefault(onward, set()).add(arc)
    return conflicts


def odd_path_free(point: Point, last: int) -> Iterator[Cut]:
    """Two arcs of a tour among three customers form a path, so a path-free set holds only one.

    Each customer's heaviest triple is tried, and a violated set is filled up greedily.
    """
    grid, both = point.grid, (point.combined + point.combined.T)[1:, 1:]
    triples = set()
    for v in range(len(both)):
        weights = np.triu(both + both[v] + both[v][:, None], 1)
        weights[v] = weights[:, v] = 0
        if weights.max() > 1 + VIOLATED:
            triples.add(
                tuple(sorted(1 + int(k) for k in (v, *divmod(weights.argmax(), len(both)))))
            )
    for triple in sorted(triples):
        conflicts = _path_conflicts(grid, triple)
        flows = {int(arc): flow for arc, flow in zip(*point.timed, strict=True) if arc in conflicts}
        chosen = set(_heaviest_stable_set(flows, conflicts))
        if sum(flows[arc] for arc in chosen) > 1 + VIOLATED:
            for arc in sorted(conflicts):
                if not conflicts[arc] & chosen:
                    chosen.add(arc)
            yield Cut.timed(-1.0, np.empty(0), np.array(sorted(chosen)))


def _cycles(walk: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """The arcs of each simple cycle that a walk runs through among the customers."""
    entered: dict[int, int] = {}
    for position, head in enumerate((walk % size).tolist()):
        if head in entered:
            cycle = walk[entered[head] + 1 : position + 1]
            if len(set(cycle % size)) == len(cycle):
                yield cycle
        entered[head] = position


def cycle(point: Point, last: int) -> Iterator[Cut]:
    """A tour that takes the first arc of a cycle leaves it for a new vertex before it closes."""
    grid = point.grid
    for walk in point.walks():
        for arcs in _cycles(walk, grid.size):
            vertices = [int(arcs[-1] % grid.size), *(arcs % grid.size).tolist()]
            exits = [
                _leaving(grid, arcs[k : k + 1] // grid.size, vertices[: k + 2])
                for k in range(1, len(arcs))
            ]
            yield Cut.timed(0.0, np.concatenate(exits), arcs[:1])


def afc(point: Point, last: int) -> Iterator[Cut]:
    """The flow of an arc `(u, v)` has to reach the depot without entering `u` or `v` again."""
    grid, (arcs, flows) = point.grid, point.timed
    _, tails, heads = grid.split(arcs)
    arrivals = np.where(heads > 0, _arrivals(grid, arcs), -1)
    copies, ends = np.unique(np.append(arcs // grid.size, arrivals), return_inverse=True)
    network, depot = FlowNetwork(len(copies), ends[: len(arcs)], ends[len(arcs) :]), 0
    for k in np.flatnonzero((tails > 0) & (heads > 0) & (flows > VIOLATED)):
        avoided = [tails[k], heads[k]]
        capacities = flows * ((heads != tails[k]) & (heads != heads[k]))
        inside = network.cut_below(capacities, network.heads[k], depot, flows[k] - VIOLATED)
        if inside is not None:
            exits = _leaving(grid, copies[inside], avoided)
            exits = exits[~np.isin(_arrivals(grid, exits), copies[inside])]
            yield Cut.timed(0.0, exits, arcs[k : k + 1])
