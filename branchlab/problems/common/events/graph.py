"""The event graph: events, the edges that always bind, and the options that may."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from branchlab.problems.common.events.costs import Cost
from branchlab.problems.common.events.kernels import NONE, longest_paths

Edge = tuple[int, int, int]
"""`(tail, head, length)`: the head happens at least `length` after the tail."""

Option = tuple[Edge, ...]
"""Edges that bind together when a decision is taken; one binary variable."""

NEVER = 2**60


def holds(option: Option, times: Sequence[int]) -> bool:
    return all(times[head] - times[tail] >= length for tail, head, length in option)


def columns(rows: Sequence[Sequence[int]], width: int = 3) -> np.ndarray:
    """Tuples of integers, such as edges, as one contiguous array for each field."""
    return np.fromiter(chain.from_iterable(rows), np.int64).reshape(-1, width).T.copy()


@dataclass(frozen=True)
class Visits:
    """Each stay of a vehicle in a resource. Those of resource `r` start at `first[r]`."""

    resource: np.ndarray
    enter: np.ndarray
    leave: np.ndarray
    first: np.ndarray

    def of(self, resource: int) -> range:
        return range(self.first[resource], self.first[resource + 1])


@dataclass(frozen=True)
class EventGraph:
    """A scheduling problem in whole units of time. `GraphBuilder` makes one.

    Attributes
    ----------
    names
        Of the events. Events of the same name in two graphs are siblings.
    vehicle
        Whose event each is, or `NONE`. A fixed edge stays within a vehicle or ends at such an
        event.
    earliest, latest
        Each event's window, which stands for the edges from and to the origin.
    choices
        Pairs of options of which one must hold.
    gap
        How long a vehicle's place in a resource stays taken after it has left.
    """

    names: Sequence[str]
    vehicle: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    edges: Sequence[Edge]
    edge_columns: np.ndarray
    choices: Sequence[tuple[Option, Option]]
    costs: Mapping[int, Cost]
    resources: Sequence[str]
    capacity: np.ndarray
    visits: Visits
    gap: int

    @cached_property
    def windows(self) -> tuple[list[int], list[int]]:
        """`earliest` and `latest` as lists, which Python indexes several times faster."""
        return self.earliest.tolist(), self.latest.tolist()

    @cached_property
    def least_costs(self) -> dict[int, float]:
        earliest = self.windows[0]
        return {event: cost.at(earliest[event]) for event, cost in self.costs.items()}

    @cached_property
    def least_cost(self) -> float:
        return float(sum(self.least_costs.values()))

    @cached_property
    def integral(self) -> bool:
        """Whether every schedule's cost is a whole number."""
        return all(rise % 1 == 0 for cost in self.costs.values() for rise in cost.rises)

    @property
    def consistent(self) -> bool:
        return bool((self.earliest <= self.latest).all())

    def delayed(self, times: np.ndarray) -> list[int]:
        """The events that have a cost and are later than they could be."""
        return [e for e in np.flatnonzero(times > self.earliest).tolist() if e in self.costs]

    def cost(self, times: np.ndarray) -> float:
        extra = (self.costs[e].at(int(times[e])) - self.least_costs[e] for e in self.delayed(times))
        return self.least_cost + sum(extra)

    def possible(self, option: Option) -> bool:
        earliest, latest = self.windows
        return all(earliest[tail] + length <= latest[head] for tail, head, length in option)

    def certain(self, option: Option) -> bool:
        earliest, latest = self.windows
        return all(latest[tail] + length <= earliest[head] for tail, head, length in option)

    def narrowed(self, earliest: np.ndarray, latest: np.ndarray) -> "EventGraph":
        """The graph with these windows, carried along the fixed edges."""
        tail, head, length = self.edge_columns
        never = np.full(len(earliest), NEVER)
        forwards, _, on_cycle = longest_paths(tail, head, length, earliest, never)
        backwards = longest_paths(head, tail, length, -latest, never)[0]
        latest = -backwards if on_cycle == NONE else forwards - 1
        return replace(self, earliest=forwards, latest=latest)

    def within(self, objective: float) -> "EventGraph":
        """The graph without the times that no schedule of at most this cost can have."""
        spare, latest = objective - self.least_cost, self.latest.copy()
        for event, cost in self.costs.items():
            latest[event] = min(latest[event], cost.last_within(self.least_costs[event] + spare))
        return self.narrowed(self.earliest, latest)


class GraphBuilder:
    """Collects the parts of an event graph."""

    def __init__(self, gap: int = 0) -> None:
        self.gap = gap
        self.edges: list[Edge] = []
        self.choices: list[tuple[Option, Option]] = []
        self.costs: dict[int, Cost] = {}
        self._names: list[str] = []
        self._events: list[tuple[int, int, int]] = []
        self._capacity: dict[str, int] = {}
        self._visits: dict[str, list[tuple[int, int]]] = {}

    def event(self, name: str, vehicle: int, earliest: int = 0, latest: int | None = None) -> int:
        self._names.append(name)
        self._events.append((vehicle, earliest, NEVER if latest is None else latest))
        return len(self._names) - 1

    def exactly(self, tail: int, head: int, length: int) -> None:
        self.edges += [(tail, head, length), (head, tail, -length)]

    def resource(self, name: str, capacity: int) -> None:
        self._capacity[name], self._visits[name] = capacity, []

    def visit(self, resource: str, enter: int, leave: int) -> None:
        self._visits[resource].append((enter, leave))

    def build(self) -> EventGraph:
        vehicle, earliest, latest = columns(self._events)
        stays = [(r, *stay) for r, own in enumerate(self._visits.values()) for stay in own]
        resource, enter, leave = columns(stays)
        first = np.searchsorted(resource, np.arange(len(self._visits) + 1))
        edge_columns = columns(self.edges)
        graph = EventGraph(
            names=self._names,
            vehicle=vehicle,
            earliest=earliest,
            latest=latest,
            edges=self.edges,
            edge_columns=edge_columns,
            choices=self.choices,
            costs=self.costs,
            resources=list(self._capacity),
            capacity=np.array(list(self._capacity.values()), np.int64),
            visits=Visits(resource, enter, leave, first),
            gap=self.gap,
        )
        horizon = earliest.max(initial=0) + self._longest_simple_path(edge_columns)
        return graph.narrowed(earliest, np.minimum(latest, horizon))

    def _longest_simple_path(self, edge_columns: np.ndarray) -> int:
        """An upper bound: such a path leaves each event once. Some optimum ends by then."""
        optional = columns([e for choice in self.choices for option in choice for e in option])
        tail, _, length = np.hstack([edge_columns, optional])
        longest_out = np.full(len(self._names), max(self.gap, 1))
        np.maximum.at(longest_out, tail, length)
        return int(longest_out.sum())
