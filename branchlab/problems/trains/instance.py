"""Trains on a single-track line of stations. Times are whole numbers, in any one unit."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from branchlab.files.schema import Schema
from branchlab.problems.common.events.costs import Time, Weight
from branchlab.problems.common.events.family import Count, Name, Traffic, require_distinct

Positive = Annotated[Count, Field(ge=1)]


class Station(Schema):
    """It holds `tracks` trains, of which at most `platforms` are passenger trains and at most
    `long_tracks` are long ones."""

    name: Name
    tracks: Positive
    platforms: Positive | None = None
    long_tracks: Positive | None = None


class Train(Schema):
    """A train enters the line at `origin` and leaves it after `destination`.

    Attributes
    ----------
    release, enter_by, deadline
        It enters from `release` on and by `enter_by`, and has left by `deadline`.
    due
        Delay counts from here; by default from when it would leave if it were alone.
    running, passing
        Its least time on each section of its way, and its time through a station without a stop.
    dwell, brake, accelerate
        What a stop adds, at least, in the station, on the section before and on the one after.
    stops, never_stops
        Stations at which it has to stop, and at which it cannot.
    """

    name: Name
    origin: Name
    destination: Name
    release: Time
    running: tuple[Time, ...]
    passing: Time = 0
    dwell: Time = 0
    brake: Time = 0
    accelerate: Time = 0
    stops: tuple[Name, ...] = ()
    never_stops: tuple[Name, ...] = ()
    passenger: StrictBool = False
    long: StrictBool = False
    weight: Weight = 1.0
    due: Time | None = None
    enter_by: Time | None = None
    deadline: Time | None = None


class Line(Traffic):
    """`stations` are in their order along the line. A train's place in a station or section
    stays taken for `headway` after it has left, so that no two trains swap places unseen."""

    stations: tuple[Station, ...] = Field(min_length=2)
    trains: tuple[Train, ...] = Field(min_length=1)
    headway: Positive = 1

    def way(self, train: Train) -> range:
        """The positions of the train's stations, in the order in which it reaches them."""
        names = [station.name for station in self.stations]
        first, last = names.index(train.origin), names.index(train.destination)
        return range(first, last + 1) if first <= last else range(first, last - 1, -1)

    @model_validator(mode="after")
    def _trains_fit_the_line(self) -> Self:
        require_distinct("stations", (station.name for station in self.stations))
        require_distinct("trains", (train.name for train in self.trains))
        for t, train in enumerate(self.trains):
            if (fault := self._fault(train)) is not None:
                raise ValueError(f"trains[{t}]: {fault}")
        return self

    def _fault(self, train: Train) -> str | None:
        ends = {train.origin, train.destination}
        if missing := ends - {station.name for station in self.stations}:
            return f"there is no station '{min(missing)}'"
        way = {self.stations[position].name for position in self.way(train)}
        if len(train.running) != len(way) - 1:
            return f"its way has {len(way) - 1} sections, but `running` has {len(train.running)}"
        if elsewhere := {*train.stops, *train.never_stops} - way:
            return f"station '{min(elsewhere)}' is not on its way"
        if both := {*train.stops} & {*train.never_stops}:
            return f"'{min(both)}' is among both its stops and its never_stops"
        return None
