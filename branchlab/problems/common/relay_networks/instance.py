"""An instance of network design with relays, as its file holds it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from branchlab.files.schema import Schema

_LARGEST = 1e12

Amount = Annotated[float, Field(ge=0, le=_LARGEST, strict=True)]
Coordinate = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST, strict=True)]
Vertex = Annotated[int, Field(ge=0, strict=True)]


class Link(Schema):
    """An edge, or in a directed network an arc from the first end to the second."""

    ends: tuple[Vertex, Vertex]
    length: Amount
    cost: Amount


class RelayNetwork(Schema):
    """Links and relays on offer, and the pairs of vertices that have to communicate.

    Attributes
    ----------
    reach
        The longest distance that a signal covers without passing a relay.
    relay_costs
        For each vertex; the vertices are its positions.
    links
        A link that costs nothing is there already.
    commodities
        `(source, target)`.
    positions
        For each vertex; only pictures use them.
    """

    reach: Amount = Field(gt=0)
    relay_costs: tuple[Amount, ...] = Field(min_length=1)
    links: tuple[Link, ...]
    commodities: tuple[tuple[Vertex, Vertex], ...]
    positions: tuple[tuple[Coordinate, Coordinate], ...] | None = None

    @model_validator(mode="after")
    def _vertices_exist(self) -> Self:
        size = len(self.relay_costs)
        ends = [link.ends for link in self.links]
        for name, pairs in (("links", ends), ("commodities", self.commodities)):
            for position, pair in enumerate(pairs):
                if max(pair) >= size:
                    raise ValueError(
                        f"{name}[{position}]: there is no vertex {max(pair)}; "
                        f"relay_costs lists the vertices 0 to {size - 1}"
                    )
        for position, (tail, head) in enumerate(ends):
            if tail == head:
                raise ValueError(f"links[{position}]: both ends are vertex {tail}")
        if self.positions is not None and len(self.positions) != size:
            raise ValueError(f"positions: {len(self.positions)} entries for {size} vertices")
        return self
