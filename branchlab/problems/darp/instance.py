"""A dial-a-ride instance, which is also the content of its JSON file."""

from typing import Self

from pydantic import Field, model_validator

from branchlab.files.schema import Schema

LARGEST = 1e9
"""Beyond this, floating-point times are too coarse for the tolerances."""


class Stop(Schema):
    """A place, how long its service takes, and the window in which that service starts."""

    x: float = Field(ge=-LARGEST, le=LARGEST)
    y: float = Field(ge=-LARGEST, le=LARGEST)
    service: float = Field(0, ge=0, le=LARGEST)
    earliest: float = Field(ge=0, le=LARGEST)
    latest: float = Field(ge=0)

    @model_validator(mode="after")
    def _window_is_not_empty(self) -> Self:
        if self.latest < self.earliest:
            raise ValueError(f"the window [{self.earliest:g}, {self.latest:g}] is empty")
        return self


class Request(Schema):
    pickup: Stop
    dropoff: Stop
    load: int = Field(1, ge=0, le=LARGEST)


class Vehicle(Schema):
    """`duration` limits the time from leaving the depot to returning."""

    capacity: int = Field(ge=0, le=LARGEST)
    duration: float = Field(ge=0)


class DialARide(Schema):
    """Node 0 is `start`, 1..n are the pickups, n+i is the drop-off of i, and 2n+1 is `end`.

    Attributes
    ----------
    ride_time
        The longest time from the end of a pickup's service to the start of its drop-off's.
    decimals
        Travel times are Euclidean distances, rounded to this many decimals if it is given.
    """

    start: Stop
    end: Stop
    requests: tuple[Request, ...] = Field(min_length=1)
    vehicles: tuple[Vehicle, ...] = Field(min_length=1)
    ride_time: float = Field(ge=0)
    decimals: int | None = Field(None, ge=0, le=9)

    @model_validator(mode="after")
    def _no_stop_is_a_shortcut(self) -> Self:
        """Every method needs a route to stay feasible when a request is taken out of it."""
        if self.decimals is not None:
            unit = 10.0**-self.decimals
            if min(stop.service for stop in self.stops[1:-1]) < unit:
                raise ValueError(
                    f"rounding to {self.decimals} decimals can make a detour quicker than the "
                    f"direct trip unless every service takes at least {unit:g}"
                )
        return self

    @property
    def stops(self) -> list[Stop]:
        """By node."""
        pickups = [request.pickup for request in self.requests]
        return [self.start, *pickups, *(request.dropoff for request in self.requests), self.end]
