"""A road network with a blocked junction, and its JSON file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictFloat

from branchlab.errors import InputError
from branchlab.files.schema import Schema, validate


def _node_name(value: object) -> object:
    if type(value) not in (int, str):
        raise ValueError("a node is named by a whole number or a string")
    return value


Name = Annotated[int | str, BeforeValidator(_node_name)]


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """One-way roads between the nodes `0..len(names)-1`; a two-way road is two of them.

    Attributes
    ----------
    names
        What files and solutions call each node.
    zones
        Whether each node is a zone, where a diversion may start or end but not pass through.
    junction
        The blocked node, once it is chosen.
    traffic
        The share of the capacity of the junction's roads that has to be diverted.
    positions
        Coordinates by name, for pictures.
    """

    names: tuple[Name, ...]
    tails: np.ndarray
    heads: np.ndarray
    capacities: np.ndarray
    zones: np.ndarray
    junction: int | None = None
    traffic: float = 1.0
    positions: Mapping[Name, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def from_roads(
        cls, roads: Sequence[tuple[Name, Name, float]], zones: Iterable[Name] = ()
    ) -> Self:
        """The network of `(tail, head, capacity)` triples."""
        names = tuple(dict.fromkeys(name for road in roads for name in road[:2]))
        index, closed = {name: i for i, name in enumerate(names)}, set(zones)
        return cls(
            names,
            tails=np.array([index[road[0]] for road in roads], np.int64),
            heads=np.array([index[road[1]] for road in roads], np.int64),
            capacities=np.array([road[2] for road in roads], float),
            zones=np.array([name in closed for name in names], bool),
        )

    def blocked_at(self, junction: Name, source: object = "the network") -> Self:
        """The same network with the node of this name as its junction."""
        # A command line cannot tell the name "7" from the number 7.
        alike = [i for i, name in enumerate(self.names) if str(name) == str(junction)]
        if not alike:
            raise InputError(f"{source}: no road leads to or from junction {junction!r:.40}")
        node = self.names.index(junction) if len(alike) > 1 else alike[0]
        if self.zones[node]:
            raise InputError(f"{source}: junction {junction!r} is a zone, which no traffic crosses")
        return replace(self, junction=node)


class _Document(Schema):
    roads: list[tuple[Name, Name, Annotated[StrictFloat, Field(ge=0)]]] = Field(min_length=1)
    junction: Name | None = None
    traffic: StrictFloat = Field(1.0, gt=0)
    zones: list[Name] = Field(default_factory=list)
    positions: list[tuple[Name, float, float]] = Field(default_factory=list)


def network_of(body: dict[str, Any], path: Path) -> RoadNetwork:
    document = validate(_Document, body, path)
    network = RoadNetwork.from_roads(document.roads, document.zones)
    if strangers := [zone for zone in document.zones if zone not in network.names]:
        raise InputError(f"{path}: zones: no road leads to or from {strangers[0]!r:.40}")
    positions = {name: (x, y) for name, x, y in document.positions}
    network = replace(network, traffic=document.traffic, positions=positions)
    return network if document.junction is None else network.blocked_at(document.junction, path)


def document_of(network: RoadNetwork) -> dict[str, Any]:
    names = network.names
    roads = zip(network.tails, network.heads, network.capacities.tolist(), strict=True)
    return {
        "junction": None if network.junction is None else names[network.junction],
        "traffic": network.traffic,
        "roads": [(names[tail], names[head], capacity) for tail, head, capacity in roads],
        "zones": [names[node] for node in np.flatnonzero(network.zones)],
        "positions": [(name, *position) for name, position in network.positions.items()],
    }
