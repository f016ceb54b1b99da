"""The independent parts of a Path&Cycle master, and the optima of those solved before.

From one round or one instance to the next, most parts keep their rows, or only gain rows and
lose options. An old optimum is then still a bound, and if it fits the new rows it is optimal.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from branchlab.problems.common.events.graph import EventGraph, Option
from branchlab.problems.common.events.rows import Inequality

_TOLERANCE = 1e-7


class _Named(NamedTuple):
    """An `Inequality` by names, which outlast the graph. `least` is its event's least cost."""

    terms: frozenset[tuple[str, float]]
    lower: float
    event: str | None
    least: float

    @property
    def is_clause(self) -> bool:
        return self.event is None and self.lower > 0 and all(w > 0 for _, w in self.terms)

    @property
    def items(self) -> list[Hashable]:
        """What ties it to other rows."""
        return [option for option, _ in self.terms] + [(self.event,)] * (self.event is not None)


class Optimum(NamedTuple):
    """The best options for some rows, and what they cost above the least."""

    rows: list[_Named]
    selected: frozenset[str]
    extra_cost: float


def _extra_cost(rows: Iterable[_Named], selected: frozenset[str]) -> float:
    """What the rows charge for the options; infinite if they forbid them."""
    extra: dict[str, float] = defaultdict(float)
    for terms, lower, event, least in rows:
        missing = lower - sum(weight for option, weight in terms if option in selected)
        if event is not None:
            extra[event] = max(extra[event], missing - least)
        elif missing > _TOLERANCE:
            return float("inf")
    return sum(extra.values())


def _groups(items: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """The positions in `items`, in groups that have no item in common."""
    first: dict[Hashable, int] = {}
    own = [k for k, some in enumerate(items) for _ in some]
    shared = [first.setdefault(item, k) for k, some in enumerate(items) for item in some]
    links = coo_array(([1] * len(own), (own, shared)), shape=(len(items), len(items)))
    groups = defaultdict(list)
    for k, label in enumerate(connected_components(links, directed=False)[1].tolist()):
        groups[label].append(k)
    return list(groups.values())


class Parts:
    """A master's rows, less the parts that `optima` settle. Other optima are forgotten.

    Attributes
    ----------
    selected, extra_cost
        The settled parts' options, and what these add to the graph's least cost.
    """

    def __init__(
        self, graph: EventGraph, rows: Sequence[Inequality], optima: list[Optimum]
    ) -> None:
        self._graph, self._optima = graph, optima
        self._name = {
            option: repr([(graph.names[u], graph.names[v], length) for u, v, length in option])
            for row in rows
            if row.is_clause
            for option in row.terms
        }
        self._live = set(self._name.values())
        rows = [row for row in rows if row.terms.keys() <= self._name.keys()]
        named = [self._named(row) for row in rows]
        self._present = set(named)
        bounds = [optimum for optimum in optima if all(map(self._implied, optimum.rows))]
        optima.clear()
        self.open_rows: list[Inequality] = []
        self._open: list[_Named] = []
        ties = [{item for row in optimum.rows for item in row.items} for optimum in bounds]
        for group in _groups([*(row.items for row in named), *ties]):
            own = [k for k in group if k < len(rows)]
            earlier = [bounds[k - len(rows)] for k in group[len(own) :]]
            if not self._settle([named[k] for k in own], earlier):
                self.open_rows += [rows[k] for k in own]
                self._open += [named[k] for k in own]
        taken = {name for optimum in optima for name in optimum.selected}
        self.selected = [option for option, name in self._name.items() if name in taken]
        self.extra_cost = sum(optimum.extra_cost for optimum in optima)

    def _named(self, row: Inequality) -> _Named:
        terms = frozenset([(self._name[option], weight) for option, weight in row.terms.items()])
        if row.event is None:
            return _Named(terms, row.lower, None, 0.0)
        graph = self._graph
        return _Named(terms, row.lower, graph.names[row.event], graph.least_costs[row.event])

    def _implied(self, old: _Named) -> bool:
        """Whether the present rows imply `old`, given that options without a variable are 0."""
        if old in self._present:
            return True
        left = old._replace(terms=frozenset(term for term in old.terms if term[0] in self._live))
        if old.is_clause:
            return left in self._present
        most = left.lower - sum(weight for _, weight in left.terms) - left.least
        if most <= _TOLERANCE:
            return True
        # What is left of a path is, as a rule, the path row of its last option.
        return any(
            most + weight <= _TOLERANCE
            and left._replace(terms=frozenset([(option, -most)]), lower=left.least) in self._present
            for option, weight in left.terms
        )

    def _settle(self, rows: list[_Named], earlier: Sequence[Optimum]) -> bool:
        selected = frozenset(self._live & {name for old in earlier for name in old.selected})
        cost = _extra_cost(rows, selected)
        if cost > sum(old.extra_cost for old in earlier) + _TOLERANCE:
            return False
        self._optima.append(Optimum(rows, selected, cost))
        return True

    def remember(self, selected: Sequence[Option]) -> None:
        """Note an optimum of the open rows, which is one of each of their parts."""
        taken = frozenset(self._name[option] for option in selected)
        for group in _groups([row.items for row in self._open]):
            rows = [self._open[k] for k in group]
            own = taken & {option for row in rows for option, _ in row.terms}
            self._optima.append(Optimum(rows, own, _extra_cost(rows, own)))
