"""The rows of Path&Cycle, in terms of options: capacity rows, cycle rows and path rows."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Literal

from branchlab.problems.common.events.graph import EventGraph, Option

Step = tuple[int, int, int, Option | None]
"""An edge, and the option that it belongs to unless it is fixed."""

RowKind = Literal["choice", "capacity", "cycle", "path"]


@dataclass(frozen=True)
class Inequality:
    """`sum(terms[option] * y[option]) + eta[event] >= lower`, with what it was derived from.

    Attributes
    ----------
    visits
        Of a capacity row: the visits that cannot all meet.
    steps
        Of a cycle or path row: its edges, last first.
    """

    kind: RowKind
    terms: Mapping[Option, float]
    lower: float
    event: int | None = None
    visits: Sequence[int] = ()
    steps: Sequence[Step] = ()

    @cached_property
    def key(self) -> Hashable:
        return self.event, self.lower, frozenset(self.terms.items())

    @property
    def is_clause(self) -> bool:
        """Whether the row asks for one of its options, as opposed to charging for them."""
        return self.kind in ("choice", "capacity")

    @property
    def two_way(self) -> bool:
        """Whether the row has two options, each of which can stand for the other's absence."""
        return self.is_clause and len(self.terms) == 2 and len(self.visits) <= 2


def choice_row(graph: EventGraph, options: Iterable[Option]) -> Inequality:
    return Inequality("choice", dict.fromkeys(filter(graph.possible, options), 1.0), 1.0)


def orders(graph: EventGraph, visits: Sequence[int]) -> list[Option]:
    """For each two of the visits, the option that one is over before the other starts."""
    stays = [(int(graph.visits.enter[v]), int(graph.visits.leave[v])) for v in visits]
    return [((leave, enter, graph.gap),) for (_, leave), (enter, _) in permutations(stays, 2)]


def capacity_row(graph: EventGraph, visits: Sequence[int]) -> Inequality:
    """Of one visit more than the resource holds, some two do not meet."""
    terms = dict.fromkeys(filter(graph.possible, orders(graph, visits)), 1.0)
    return Inequality("capacity", terms, 1.0, visits=visits)


def _cycle_row(steps: Sequence[Step]) -> Inequality:
    """(4.i): not all the options of a positive cycle are taken."""
    terms = {option: -1.0 for *_, option in steps if option is not None}
    return Inequality("cycle", terms, 1.0 - len(terms), steps=steps)


def chain_row(graph: EventGraph, steps: Sequence[Step]) -> Inequality | None:
    """The row of a cycle or path at the graph's present lengths; `None` if it says nothing.

    A path that ends past its last event's window closes a positive cycle through the origin.
    Any other gives (4.ii), lifted: without one of its options, the part of the path after that
    option still holds, so the option's coefficient is only what the rest adds to the cost.
    """
    event = steps[0][1]
    if steps[-1][0] == event:
        return _cycle_row(steps) if sum(length for _, _, length, _ in steps) > 0 else None
    earliest, latest = graph.windows
    time, to_go = earliest[event], 0
    time_without: dict[Option, int] = {}
    for count, (tail, _, length, option) in enumerate(steps, start=1):
        if option is not None:
            time_without.setdefault(option, time)
        to_go += length
        time = max(time, earliest[tail] + to_go)
        if time > latest[event]:
            return _cycle_row(steps[:count])
    if (cost := graph.costs.get(event)) is None:
        return None
    whole = cost.at(time)
    terms = {o: saved for o, rest in time_without.items() if (saved := cost.at(rest) - whole) < 0}
    if not terms:
        return None
    return Inequality("path", terms, whole + sum(terms.values()), event, steps=steps)
