"""Non-decreasing costs of an event's time."""

import math
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from branchlab.files.schema import Schema

LONGEST_TIME = 10**6

Time = Annotated[int, Field(ge=0, le=LONGEST_TIME)]
Weight = Annotated[float, Field(ge=0, le=10**6)]
CostKind = Literal["linear", "convex", "step"]


class Cost(NamedTuple):
    """Past each time in `after`, the cost jumps (`stepped`) or its slope rises by `rises`."""

    after: tuple[int, ...]
    rises: tuple[float, ...]
    stepped: bool = False

    def at(self, time: int) -> float:
        return sum(
            rise if self.stepped else rise * (time - start)
            for start, rise in zip(self.after, self.rises, strict=True)
            if time > start
        )

    def last_within(self, budget: float) -> float:
        """The latest time that costs at most `budget`; infinite if every time does."""
        pieces = [(a, rise) for a, rise in zip(self.after, self.rises, strict=True) if rise > 0]
        budget += 1e-6
        if self.stepped:
            return next((start for start, _ in pieces if self.at(start + 1) > budget), math.inf)
        return min(
            (math.floor((budget + offset) / slope) for slope, offset in self.tangents() if slope),
            default=math.inf,
        )

    def tangents(self) -> list[tuple[float, float]]:
        """A convex cost is the largest of 0 and these `slope * time - offset`."""
        slope, offset, lines = 0.0, 0.0, []
        for start, rise in zip(self.after, self.rises, strict=True):
            slope, offset = slope + rise, offset + rise * start
            lines.append((slope, offset))
        return lines


class DelayCost(Schema):
    """What a delay costs, as files state it.

    A delay of more than `delays[k]` costs `values[k]` for each further unit of time (`convex`),
    or `values[k]` in all (`step`). A `linear` cost is the delay itself.
    """

    kind: CostKind = "linear"
    delays: tuple[Time, ...] = ()
    values: tuple[Weight, ...] = ()

    @model_validator(mode="after")
    def _never_falls(self) -> Self:
        if self.kind == "linear":
            if self.delays or self.values:
                raise ValueError("a linear cost takes no delays or values")
        elif not self.delays or len(self.delays) != len(self.values):
            raise ValueError(f"a {self.kind} cost needs as many values as delays, and at least one")
        if any(a >= b for a, b in pairwise(self.delays)):
            raise ValueError("delays must rise")
        if any(a > b for a, b in pairwise(self.values)):
            raise ValueError("values must not fall")
        return self

    @classmethod
    def standard(cls, kind: CostKind) -> Self:
        """The cost that generators and the `cost` setting use."""
        if kind == "linear":
            return cls()
        return cls(
            kind=kind, delays=(0, 5, 15), values=(1, 2, 4) if kind == "convex" else (1, 4, 9)
        )

    def of_event(self, due: int, weight: float) -> Cost:
        if self.kind == "linear":
            return Cost((due,), (weight,))
        rises = tuple(weight * (b - a) for a, b in pairwise((0.0, *self.values)))
        return Cost(tuple(due + delay for delay in self.delays), rises, self.kind == "step")
