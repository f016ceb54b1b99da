"""Verifies a spanning tree from the instance alone."""

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.dcmst.instance import Dcmst

_TOLERANCE = 1e-6


def distances(instance: Dcmst, solution: Solution) -> dict[int, float]:
    """The length of the tree's path to each vertex that it reaches from the root."""
    lengths = {frozenset(edge.ends): edge.length for edge in instance.edges}
    neighbours: dict[int, list[int]] = {}
    for ends in solution.get("edges", []):
        require(len(ends) == 2, f"the edge {ends} has not two ends")
        i, j = ends
        require(frozenset((i, j)) in lengths, f"there is no edge ({i}, {j})")
        neighbours.setdefault(i, []).append(j)
        neighbours.setdefault(j, []).append(i)
    distance, stack = {0: 0.0}, [0]
    while stack:
        here = stack.pop()
        for there in neighbours.get(here, []):
            if there not in distance:
                distance[there] = distance[here] + lengths[frozenset((here, there))]
                stack.append(there)
    return distance


def check_tree(instance: Dcmst, solution: Solution) -> float:
    distance, limit = distances(instance, solution), instance.limit
    for vertex in range(instance.vertices):
        require(vertex in distance, f"vertex {vertex} is not connected to the root")
        near = distance[vertex] <= limit * (1 + 1e-14) + _TOLERANCE
        require(near, f"vertex {vertex} is {distance[vertex]:g} from the root, over {limit:g}")
    require(len(solution["edges"]) == instance.vertices - 1, "the edges contain a cycle")
    costs = {frozenset(edge.ends): edge.cost for edge in instance.edges}
    return round(sum(costs[frozenset(ends)] for ends in solution["edges"]), 9)
