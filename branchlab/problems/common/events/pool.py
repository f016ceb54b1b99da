"""Combinatorial learning: rows that carry over from one instance to the next."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from branchlab.core.decision import Choose, Decision, FeatureSets
from branchlab.errors import BranchlabError, unknown
from branchlab.problems.common.events.graph import EventGraph, Option, holds
from branchlab.problems.common.events.parts import Optimum
from branchlab.problems.common.events.rows import (
    Inequality,
    Step,
    capacity_row,
    chain_row,
    orders,
)

ROW_FEATURES = (
    "is_capacity",
    "is_cycle",
    "is_path",
    "single_option",
    "log_options",
    "log_age",
    "log_solves_since_tight",
    "share_tight",
    "log_options_unmet",
    "log_cost",
    "log_cost_above_last",
    "share_options_asked_for",
)

RowSelector = Callable[[np.ndarray], np.ndarray]
"""From `ROW_FEATURES` of the pooled rows, one row each, to whether each is to be loaded."""

FEATURE_SETS: FeatureSets = {"rows": ROW_FEATURES}

FromScratch = Callable[[], Sequence[Inequality] | None]
"""The rows that a solve without the pool separates; `None` if it does not finish."""


class RowChoice(Decision):
    """Which of the pooled `rows` a solve starts with. The answer lists their positions."""

    kind = "rows"

    def __init__(self, pool: "Pool", from_scratch: FromScratch | None) -> None:
        self.rows, self._pool, self._from_scratch = pool.rows, pool, from_scratch

    def __len__(self) -> int:
        return len(self.rows)

    def names(self) -> list[str]:
        return [f"{row.kind} {position}" for position, row in enumerate(self.rows)]

    def features(self, feature_set: str | None = None) -> np.ndarray:
        if feature_set not in (None, *FEATURE_SETS):
            raise unknown("feature set", str(feature_set), FEATURE_SETS)
        return self._pool.features()

    def expert(self) -> np.ndarray:
        """1 for the rows that a solve from scratch separates too, and 0 for the others."""
        if self._from_scratch is None or (separated := self._from_scratch()) is None:
            return np.full(len(self), np.nan)
        keys = {row.key for row in separated}
        return np.array([row.key in keys for row in self.rows], float)

    def heuristic(self) -> np.ndarray:
        """Load all."""
        return np.ones(len(self))


def _selected(select: RowSelector, choice: RowChoice) -> np.ndarray:
    wanted = np.asarray(select(choice.features()), bool)
    if wanted.shape != (len(choice),):
        raise BranchlabError(f"a selector gave shape {wanted.shape} for {len(choice)} rows")
    return np.flatnonzero(wanted)


def threshold_for(needed: np.ndarray, recall: float) -> float:
    """The highest score that a share `recall` of the `needed` rows' scores reach."""
    return float(np.quantile(needed, 1 - recall, method="lower"))


@dataclass(frozen=True)
class Bottleneck:
    """What the pool has held about one resource.

    Attributes
    ----------
    capacity_rows
        Sets of vehicles that were found to overfill it.
    chain_rows
        Path and cycle rows that pass through an order in it.
    solves
        After how many solves the pool held a capacity row of it.
    """

    resource: str
    capacity_rows: int
    chain_rows: int
    solves: int


@dataclass
class _Entry:
    """A row, and how it fared at the ends of the solves that it has seen."""

    row: Inequality
    age: int = 0
    tight: int = 0
    since_tight: int = 0
    unmet: int = 0
    last_cost: float = 0.0

    def note(self, graph: EventGraph, times: Sequence[int]) -> None:
        row = self.row
        met = [weight for option, weight in row.terms.items() if holds(option, times)]
        self.last_cost = 0.0 if row.event is None else graph.costs[row.event].at(times[row.event])
        tight = sum(met) + self.last_cost <= row.lower + 1e-6
        self.age, self.tight = self.age + 1, self.tight + tight
        self.since_tight = 0 if tight else self.since_tight + 1
        self.unmet = len(row.terms) - len(met)

    def features(self, asked_for: set[Option]) -> list[float]:
        row, options = self.row, len(self.row.terms)
        cost = row.lower - sum(row.terms.values()) if row.kind == "path" else 0.0
        return [
            row.kind == "capacity",
            row.kind == "cycle",
            row.kind == "path",
            options == 1,
            np.log1p(options),
            np.log1p(self.age),
            np.log1p(self.since_tight),
            self.tight / max(self.age, 1),
            np.log1p(self.unmet),
            np.log1p(cost),
            np.log1p(max(cost - self.last_cost, 0.0)),
            len(asked_for.intersection(row.terms)) / max(options, 1),
        ]


class _Siblings:
    """Restates the rows of one graph in another, where they are revalued or dropped."""

    def __init__(self, old: EventGraph, new: EventGraph) -> None:
        self.old, self.new = old, new
        index = {name: event for event, name in enumerate(new.names)}
        self.event = [index.get(name, -1) for name in old.names]
        self.fixed = {(tail, head): length for tail, head, length in new.edges}
        self.optional = {
            (tail, head): (length, option)
            for choice in new.choices
            for option in choice
            for tail, head, length in option
        }
        stays = zip(new.visits.resource.tolist(), new.visits.enter.tolist(), strict=True)
        self.visit = {(new.resources[r], enter): v for v, (r, enter) in enumerate(stays)}

    def row(self, row: Inequality) -> Inequality | None:
        if row.kind == "capacity":
            return self._capacity_row(row.visits)
        steps = []
        for step in row.steps:
            if (sibling := self._step(step)) is None:
                return None
            steps.append(sibling)
        return chain_row(self.new, steps)

    def _capacity_row(self, old_visits: Sequence[int]) -> Inequality | None:
        old, new = self.old, self.new
        name = old.resources[old.visits.resource[old_visits[0]]]
        visits = [self.visit.get((name, self.event[old.visits.enter[v]]), -1) for v in old_visits]
        if -1 in visits or len(visits) <= new.capacity[new.visits.resource[visits[0]]]:
            return None
        return None if any(map(new.certain, orders(new, visits))) else capacity_row(new, visits)

    def _step(self, step: Step) -> Step | None:
        tail, head = ends = self.event[step[0]], self.event[step[1]]
        if -1 in ends:
            return None
        if step[3] is None:
            return (tail, head, self.fixed[ends], None) if ends in self.fixed else None
        length, option = self.optional.get(ends, (self.new.gap, ((tail, head, self.new.gap),)))
        return (tail, head, length, option) if self.new.possible(option) else None


class Pool:
    """The capacity, cycle and path rows of a sequence of solves.

    Parameters
    ----------
    select
        Chooses the rows that a solve starts with, in place of the solve's policy; without either,
        all. The others stay in the pool, and a solve that needs one separates it again, so the
        optimum does not depend on this.
    keep_optima
        Whether the optimum of each independent group of rows is kept too, so that Path&Cycle as a
        loop solves only the groups that have changed.

    Attributes
    ----------
    loaded
        How many rows the last solve started with.
    """

    def __init__(self, select: RowSelector | None = None, *, keep_optima: bool = True) -> None:
        self.select, self.keep_optima, self.loaded = select, keep_optima, 0
        self.optima: list[Optimum] = []
        self._graph: EventGraph | None = None
        self._is_chosen_from = False
        self._entries: dict[Hashable, _Entry] = {}
        self._capacity_rows: Counter[str] = Counter()
        self._chain_rows: Counter[str] = Counter()
        self._solves: Counter[str] = Counter()

    @property
    def rows(self) -> list[Inequality]:
        """The pooled rows, oldest first."""
        return [entry.row for entry in self._entries.values()]

    def load(
        self,
        graph: EventGraph,
        choose: Choose | None = None,
        from_scratch: FromScratch | None = None,
    ) -> list[Inequality]:
        """Move the pool on to the graph of the next solve.

        Parameters
        ----------
        graph
            The rows are restated in it, or dropped.
        choose
            Answers the `RowChoice`, unless the pool has a selector.
        from_scratch
            What that decision's expert calls.

        Returns
        -------
        list of Inequality
            The rows to start the solve with.
        """
        if self._graph is not None and self._entries:
            siblings, entries = _Siblings(self._graph, graph), self._entries.values()
            self._entries = {}
            for entry in entries:
                if (row := siblings.row(entry.row)) is not None:
                    entry.row = row
                    self._entries.setdefault(row.key, entry)
        self._graph, rows = graph, self.rows
        choose = choose if self.select is None else partial(_selected, self.select)
        self._is_chosen_from = choose is not None
        chosen = choose(RowChoice(self, from_scratch)) if choose is not None and rows else None
        if chosen is not None:
            rows = [rows[position] for position in sorted(chosen)]
        self.loaded = len(rows)
        return rows

    def features(self) -> np.ndarray:
        """Describe the rows. Their history is kept only if a selector or a policy chooses rows.

        Returns
        -------
        numpy.ndarray
            `ROW_FEATURES`, one line for each row.
        """
        asked_for = {option for row in self.rows if row.is_clause for option in row.terms}
        features = [entry.features(asked_for) for entry in self._entries.values()]
        return np.array(features, np.float32).reshape(-1, len(ROW_FEATURES))

    def store(
        self, graph: EventGraph, rows: Iterable[Inequality], times: np.ndarray | None
    ) -> None:
        """Take in the rows of a solve.

        Parameters
        ----------
        graph
            The one that was last loaded.
        rows
            All that the solve had at its end.
        times
            The schedule that it ended at, if any.
        """
        new = [row for row in rows if row.kind != "choice" and row.key not in self._entries]
        self._entries.update((row.key, _Entry(row)) for row in new)
        self._count(graph, new)
        if self._is_chosen_from and times is not None:
            listed = times.tolist()
            for entry in self._entries.values():
                entry.note(graph, listed)

    def _count(self, graph: EventGraph, new: Sequence[Inequality]) -> None:
        def resource(row: Inequality) -> str:
            return graph.resources[graph.visits.resource[row.visits[0]]]

        held = [row for row in self.rows if row.kind == "capacity"]
        place = {option: name for row in held for name in [resource(row)] for option in row.terms}
        self._solves.update(set(map(resource, held)))
        for row in new:
            if row.kind == "capacity":
                self._capacity_rows[resource(row)] += 1
            else:
                self._chain_rows.update({place[o] for o in row.terms if o in place})

    def bottlenecks(self) -> list[Bottleneck]:
        """List the resources that have given rise to rows.

        Returns
        -------
        list of Bottleneck
            The one with most capacity rows first.
        """
        found = [
            Bottleneck(name, count, self._chain_rows[name], self._solves[name])
            for name, count in self._capacity_rows.items()
        ]
        return sorted(found, key=lambda b: (-b.capacity_rows, -b.chain_rows, b.resource))
