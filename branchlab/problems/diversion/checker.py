"""Checking diversions against the network alone: each road's worst case is a maximum flow."""

from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from branchlab.algorithms.flows import FlowNetwork
from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.diversion.instance import RoadNetwork

_TOLERANCE = 1e-5

Pair = tuple[int, int]


def check(network: RoadNetwork, solution: Solution) -> float:
    """The total number of roads on the diversions."""
    node = {name: i for i, name in enumerate(network.names)}
    origins = network.tails[network.heads == network.junction].tolist()
    destinations = network.heads[network.tails == network.junction].tolist()
    needed = {(o, d) for o in origins for d in destinations if len({o, d, network.junction}) == 3}
    diversions = solution["diversions"]
    pairs = [(node.get(d["origin"]), node.get(d["destination"])) for d in diversions]
    require(Counter(pairs) == Counter(needed), "there is not one diversion for each flow")
    for diversion in diversions:
        _check_path(network, diversion)
    for road, load in worst_cases(network, solution).items():
        capacity = network.capacities[road]
        require(
            load <= capacity * (1 + _TOLERANCE),
            f"road {road} may have to carry {load:g}, but its capacity is {capacity:g}",
        )
    return float(sum(len(diversion["roads"]) for diversion in diversions))


def _check_path(network: RoadNetwork, diversion: Solution) -> None:
    roads, ends = diversion["roads"], (diversion["origin"], diversion["destination"])
    what = f"the diversion from {ends[0]} to {ends[1]}"
    require(roads, f"{what} is empty")
    require(all(0 <= road < len(network.tails) for road in roads), f"{what} has an unknown road")
    tails, heads = network.tails[roads].tolist(), network.heads[roads].tolist()
    names = [network.names[v] for v in (tails[0], *heads)]
    require(tails[1:] == heads[:-1] and (names[0], names[-1]) == ends, f"{what} is not a path")
    require(diversion["nodes"] == names, f"the nodes of {what} are not those of its roads")
    require(network.junction not in heads, f"{what} crosses the blocked junction")
    require(not network.zones[heads[:-1]].any(), f"{what} crosses a zone")


def worst_cases(network: RoadNetwork, solution: Solution) -> dict[int, float]:
    """The most traffic that the diversions can put on each road that they use."""
    users: dict[int, set[Pair]] = defaultdict(set)
    for diversion in solution["diversions"]:
        roads = diversion["roads"]
        for road in roads:
            users[road].add((network.tails[roads[0]], network.heads[roads[-1]]))
    return {road: _most_traffic(network, pairs) for road, pairs in users.items()}


def _most_traffic(network: RoadNetwork, pairs: Collection[Pair]) -> float:
    """A maximum flow over the junction's own roads, on which only `pairs` may turn."""
    entries = np.flatnonzero(network.heads == network.junction)
    exits = np.flatnonzero(network.tails == network.junction)
    arcs: list[tuple[object, object, float]] = []
    arcs += [("source", ("in", e), network.capacities[e]) for e in entries]
    arcs += [(("out", e), "sink", network.capacities[e]) for e in exits]
    turns = [
        (i, o) for i in entries for o in exits if (network.tails[i], network.heads[o]) in pairs
    ]
    arcs += [(("in", i), ("out", o), network.capacities[i]) for i, o in turns]
    vertex: dict[object, int] = {"source": 0, "sink": 1}
    ends = np.array([[vertex.setdefault(end, len(vertex)) for end in arc[:2]] for arc in arcs])
    flow, _ = FlowNetwork(len(vertex), *ends.T).max_flow([arc[2] for arc in arcs], 0, 1)
    return network.traffic * flow
