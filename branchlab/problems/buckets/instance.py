"""Instances of high-resolution project scheduling. Time is counted in whole slots."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from branchlab.files.schema import Schema

Time = Annotated[int, Field(ge=0, le=10**15)]
Index = Annotated[int, Field(ge=0)]


class Resource(Schema):
    """Serves one activity at a time.

    Attributes
    ----------
    name
        What the picture calls it.
    available
        Windows `(start, end)` in order. It serves from the start to just before the end of each.
    """

    name: str = ""
    available: list[tuple[Time, Time]]

    @model_validator(mode="after")
    def _windows_in_order(self) -> Self:
        for index, (start, end) in enumerate(self.available):
            if start >= end:
                raise ValueError(f"available[{index}] does not end after it starts")
        for index, (earlier, later) in enumerate(pairwise(self.available), start=1):
            if later[0] < earlier[1]:
                raise ValueError(f"available[{index}] starts before the previous window ends")
        return self


class Activity(Schema):
    """Runs without a break.

    Attributes
    ----------
    duration
        Its number of slots.
    release, deadline
        It starts at `release` or later, and ends by `deadline`.
    resources
        The positions, in the project's list, of all that it occupies.
    """

    duration: int = Field(ge=1, le=10**15)
    release: Time = 0
    deadline: Time
    resources: list[Index] = Field(default_factory=list)


class Precedence(Schema):
    """One activity comes before another.

    Attributes
    ----------
    before, after
        Their positions in the project's list.
    min_lag, max_lag
        Bounds on the time from the end of `before` to the start of `after`; `None` is no bound.
    """

    before: Index
    after: Index
    min_lag: Time = 0
    max_lag: Time | None = None

    @model_validator(mode="after")
    def _lags_in_order(self) -> Self:
        if self.max_lag is not None and self.max_lag < self.min_lag:
            raise ValueError("max_lag is less than min_lag")
        return self


class Project(Schema):
    """Schedule all activities so that the last one ends as early as possible.

    Attributes
    ----------
    resources, activities
        Others refer to these by their positions.
    precedences
        They may not form a cycle.
    """

    resources: list[Resource]
    activities: list[Activity] = Field(min_length=1, max_length=5000)
    precedences: list[Precedence] = Field(default_factory=list)

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        for index, activity in enumerate(self.activities):
            if (highest := max(activity.resources, default=-1)) >= len(self.resources):
                raise ValueError(f"activities[{index}]: there is no resource {highest}")
            if len(set(activity.resources)) < len(activity.resources):
                raise ValueError(f"activities[{index}] lists a resource twice")
        for index, precedence in enumerate(self.precedences):
            if (highest := max(precedence.before, precedence.after)) >= len(self.activities):
                raise ValueError(f"precedences[{index}]: there is no activity {highest}")
        try:
            self.in_order()
        except CycleError as cycle:
            raise ValueError(f"the precedences form the cycle {cycle.args[1]}") from None
        return self

    def in_order(self) -> list[int]:
        """The activities, each after its predecessors.

        Returns
        -------
        list of int
            Their positions.
        """
        sorter = TopologicalSorter[int](dict.fromkeys(range(len(self.activities)), ()))
        for precedence in self.precedences:
            sorter.add(precedence.after, precedence.before)
        return list(sorter.static_order())
