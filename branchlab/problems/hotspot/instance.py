"""Flights through sectors of limited capacity. Times are whole minutes."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from branchlab.files.schema import Schema
from branchlab.problems.common.events.costs import LONGEST_TIME, Time, Weight
from branchlab.problems.common.events.family import Count, Name, Traffic, require_distinct

Leg = tuple[Name, Annotated[int, Field(ge=1, le=LONGEST_TIME)]]


class Sector(Schema):
    name: Name
    capacity: Annotated[Count, Field(ge=1)]


class Flight(Schema):
    """`route` is the sectors in order, each with the minutes that the flight spends in it.

    Delay counts from `departure`. `earliest` and `latest` narrow the window further, as for a
    flight that has missed its time or has left.
    """

    name: Name
    departure: Time
    route: tuple[Leg, ...] = Field(min_length=1)
    weight: Weight = 1.0
    earliest: Time | None = None
    latest: Time | None = None


class Airspace(Traffic):
    """Flights that have to be delayed so that no sector holds more than its capacity.

    Attributes
    ----------
    sectors, flights
        Each with a name of its own.
    max_delay
        The minutes that a flight may be held at most; `None` is no limit.
    notice
        In a simulation, a flight becomes known so many minutes before its departure.
    cost
        What a flight's delay costs, before its weight.
    """

    sectors: tuple[Sector, ...] = Field(min_length=1)
    flights: tuple[Flight, ...] = Field(min_length=1)
    max_delay: Time | None = None
    notice: Time = 120

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        require_distinct("sectors", (sector.name for sector in self.sectors))
        require_distinct("flights", (flight.name for flight in self.flights))
        known = {sector.name for sector in self.sectors}
        for f, flight in enumerate(self.flights):
            for k, (sector, _) in enumerate(flight.route):
                if sector not in known:
                    raise ValueError(f"flights[{f}].route[{k}]: there is no sector '{sector}'")
        return self
