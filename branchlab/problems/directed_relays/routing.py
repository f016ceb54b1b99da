"""From a model's routing variables to paths, and the rows that forbid paths beyond reach."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from branchlab.core.solver import Solution, Tree
from branchlab.errors import InvalidSolution
from branchlab.problems.common.relay_networks.design import DesignModel
from branchlab.problems.common.relay_networks.graph import RelayGraph
from branchlab.problems.common.relay_networks.heuristic import Plan
from branchlab.scip.rows import Row


@dataclass(frozen=True)
class Routing:
    """The binaries that say which arcs lead from one source to its targets.

    Attributes
    ----------
    variables, arcs
        The position of each variable, and the graph's arc that it stands for. An arc has several
        variables in a layered model.
    """

    source: int
    targets: Sequence[int]
    variables: np.ndarray
    arcs: np.ndarray

    def paths(self, graph: RelayGraph, values: np.ndarray) -> dict[int, np.ndarray]:
        """The arcs of a simple path to each target that the `values` of the variables reach."""
        used = self.arcs[values > 0.5]
        path_to, queue = {self.source: used[:0]}, [self.source]
        for vertex in queue:
            for arc in used[graph.tails[used] == vertex]:
                if (head := int(graph.heads[arc])) not in path_to:
                    path_to[head] = np.append(path_to[vertex], arc)
                    queue.append(head)
        return {target: path_to[target] for target in self.targets if target in path_to}


def length_unit(graph: RelayGraph, most_steps: int) -> float | None:
    """The whole number that divides all lengths, if the reach is at most `most_steps` of them."""
    if (graph.lengths % 1).any():
        return None
    unit = float(np.gcd.reduce(graph.lengths.astype(np.int64))) or graph.reach
    return unit if graph.reach // unit <= most_steps else None


def infeasible_paths(
    master: DesignModel, routings: Sequence[Routing], values: np.ndarray
) -> Iterator[Row]:
    """(6.2h) and (6.3g), on all copies of the arcs: a path beyond reach needs a relay inside."""
    graph, relays = master.graph, values[master.y] > 0.5
    for routing in routings:
        paths = routing.paths(graph, values[routing.variables]).values()
        for stretch in {s for path in paths for s in _beyond_reach(graph, path, relays)}:
            on_stretch = routing.variables[np.isin(routing.arcs, stretch)]
            inner = master.y[graph.tails[list(stretch[1:])]]
            signs = np.repeat([1.0, -1.0], [len(on_stretch), len(inner)])
            yield Row(np.concatenate([on_stretch, inner]), signs, upper=len(stretch) - 1)


def _beyond_reach(
    graph: RelayGraph, path: np.ndarray, relays: np.ndarray
) -> Iterator[tuple[int, ...]]:
    """Short parts of the path that are beyond reach and have no relay inside."""
    start = 0
    for end, arc in enumerate(path):
        if relays[graph.tails[arc]]:
            start = end
        if graph.lengths[path[start : end + 1]].sum() > graph.reach:
            while graph.lengths[path[start : end + 1]].sum() > graph.reach:
                start += 1
            yield tuple(path[start - 1 : end + 1].tolist())


def tree_of(master: DesignModel, routings: Sequence[Routing], *separators: str) -> Tree:
    graph = master.graph

    def decode(solution: Any) -> Solution:
        routes = {}
        for routing in routings:
            paths = routing.paths(graph, master.values(solution, routing.variables))
            routes.update({(routing.source, target): path for target, path in paths.items()})
        if len(routes) < len(graph.demands):
            raise InvalidSolution("the solver's design leaves a commodity without a route")
        return Plan(graph, master.design(solution), routes).solution()

    return Tree(master.model, decode, separators=separators)
