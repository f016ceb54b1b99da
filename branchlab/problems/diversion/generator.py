"""Seeded towns: a jittered grid of graded roads around a junction with many arms."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from branchlab.files.schema import Schema
from branchlab.problems.common.randomness import seeded
from branchlab.problems.diversion.instance import Name, RoadNetwork


class TownSize(Schema):
    """A `side` by `side` grid; `diagonals` is the share of its blocks that a road crosses."""

    side: int = Field(6, ge=2, le=300)
    arms: int = Field(6, ge=2, le=64)
    diagonals: float = Field(0.7, ge=0, le=1)
    arm_grades: tuple[PositiveFloat, ...] = Field((5, 10, 15, 20), min_length=1)
    road_grades: tuple[PositiveFloat, ...] = Field((15, 20, 25, 30), min_length=1)

    @model_validator(mode="after")
    def _arms_fit(self) -> Self:
        if self.arms > self.side**2:
            raise ValueError(f"a grid of side {self.side} has no room for {self.arms} arms")
        return self


def generate_town(seed: int, size: TownSize) -> RoadNetwork:
    """Node 0 is the junction; every road runs both ways with one grade."""
    random, side = seeded(seed), size.side
    grid = np.arange(1, side**2 + 1).reshape(side, side)
    points = np.argwhere(grid) - (side - 1) / 2 + random.uniform(-0.25, 0.25, (side**2, 2))
    streets = [*zip(grid[:-1].flat, grid[1:].flat, strict=True)]
    streets += zip(grid[:, :-1].flat, grid[:, 1:].flat, strict=True)
    for corner in grid[:-1, :-1].flat:
        if random.rand() < size.diagonals:
            rising = random.rand() < 0.5
            streets.append((corner, corner + side + 1) if rising else (corner + 1, corner + side))
    arms = [(0, v + 1) for v in np.argsort((points**2).sum(axis=1), kind="stable")[: size.arms]]
    grades = np.r_[
        random.choice(size.arm_grades, len(arms)), random.choice(size.road_grades, len(streets))
    ]
    roads: list[tuple[Name, Name, float]] = []
    for (u, v), grade in zip(arms + streets, grades.tolist(), strict=True):
        roads += [(int(u), int(v), grade), (int(v), int(u), grade)]
    positions: dict[Name, tuple[float, float]] = {
        node: (x, y) for node, (x, y) in enumerate([(0.0, 0.0), *points.round(3).tolist()])
    }
    return replace(RoadNetwork.from_roads(roads).blocked_at(0), positions=positions)
