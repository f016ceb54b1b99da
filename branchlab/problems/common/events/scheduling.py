"""Solving an event graph: big-M or Path&Cycle, as a loop of MILPs or as one tree."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from branchlab.algorithms.budget import OutOfTime, check_time, require_memory
from branchlab.core.solver import Outcome, Solution, Solver, Tree
from branchlab.problems.common.events import listing
from branchlab.problems.common.events.graph import EventGraph, Option
from branchlab.problems.common.events.heuristics import Heuristic, insert
from branchlab.problems.common.events.master import BigMaster, PathCycleMaster
from branchlab.problems.common.events.parts import Parts
from branchlab.problems.common.events.pool import Pool, RowChoice
from branchlab.problems.common.events.rows import Inequality, choice_row
from branchlab.problems.common.events.separation import Findings, Timing, separate
from branchlab.scip.rows import Row, add_lazy_rows

T = TypeVar("T")

_TOLERANCE = 1e-6
_SOLUTIONS_SEPARATED = 5


@dataclass(frozen=True)
class Method:
    """A formulation.

    Attributes
    ----------
    big_m
        Whether the model has time variables, or path and cycle rows in their place.
    one_tree
        Whether all options have variables from the start and missing rows are lazy. Otherwise
        each round solves a MILP, and its violated rows bring their variables with them.
    """

    big_m: bool
    one_tree: bool


METHODS = {
    "big-m": Method(big_m=True, one_tree=True),
    "big-m-loop": Method(big_m=True, one_tree=False),
    "path-cycle": Method(big_m=False, one_tree=False),
    "path-cycle-tree": Method(big_m=False, one_tree=True),
}


@dataclass(frozen=True)
class Schedule:
    """How the solve of an event graph ended, with the time of each event."""

    status: str
    objective: float | None = None
    bound: float | None = None
    times: np.ndarray | None = None

    def outcome(self, decode: Callable[[np.ndarray], Solution]) -> Outcome:
        solution = None if self.times is None else decode(self.times)
        return Outcome(self.status, self.objective, self.bound, solution)


class Scheduler:
    """Row generation on one event graph (Algorithm 1 of Mannino and Sartor).

    Parameters
    ----------
    heuristics
        They give the first schedule, and repair the selection of each round.
    pool
        Gives the first rows, and takes in the new ones.
    strengthen
        Adds a family's own valid rows to a big-M model.
    whole
        Whether the graph is the whole problem, so that its bounds are the solve's progress.
    """

    def __init__(
        self,
        graph: EventGraph,
        method: Method,
        solver: Solver,
        *,
        heuristics: Sequence[Heuristic] = (insert,),
        pool: Pool | None = None,
        strengthen: Callable[[BigMaster], None] | None = None,
        whole: bool = True,
    ) -> None:
        self.graph, self.method, self.solver = graph, method, solver
        self.heuristics, self.pool, self.strengthen = heuristics, pool, strengthen
        self.whole = whole
        self.rows: dict[Hashable, Inequality] = {}
        self.optima = pool.optima if pool is not None and pool.keep_optima else []
        self.times: np.ndarray | None = None
        self.objective, self.bound = math.inf, graph.least_cost

    def solve(self, start: np.ndarray | None = None) -> Schedule:
        """`start` is a schedule that is known already."""
        if not self.graph.consistent:
            return Schedule("infeasible")
        if self.pool is not None:
            choose = self.solver.chooser(RowChoice.kind)
            loaded = self.pool.load(self.graph, choose, self._rows_from_scratch)
            self.rows = {row.key: row for row in loaded}
        self._offer(start)
        first = self._separate([])
        self._repair(first)
        self._learn(first.rows)
        status = None
        while status is None:
            self._report()
            status = "optimal" if self._closed else self._round()
        if self.pool is not None:
            self.pool.store(self.graph, self.rows.values(), self.times)
        if self.times is None:
            return Schedule(status, bound=None if status == "infeasible" else self.bound)
        if self._closed or status in ("optimal", "infeasible"):
            return Schedule("optimal", self.objective, self.objective, self.times)
        return Schedule(status, self.objective, self.bound, self.times)

    def _rows_from_scratch(self) -> list[Inequality] | None:
        """In a solver of its own, so that neither the policies nor the counts of work see it."""
        solver, empty = self.solver, Pool()
        with Solver(
            (), time_limit=solver.remaining, seed=solver.seed, parameters=solver.parameters
        ) as aside:
            schedule = type(self)(
                self.graph,
                self.method,
                aside,
                pool=empty,
                heuristics=self.heuristics,
                strengthen=self.strengthen,
            ).solve()
        return empty.rows if schedule.status in ("optimal", "infeasible") else None

    @property
    def _closed(self) -> bool:
        return self.objective <= self.bound + _TOLERANCE

    def _report(self) -> None:
        if self.whole:
            self.solver.progress(None if self.times is None else self.objective, self.bound)

    def _offer(self, times: np.ndarray | None) -> None:
        if times is not None and (cost := self.graph.cost(times)) < self.objective:
            self.times, self.objective = times, cost

    def _separate(self, selected: Sequence[Option], *, paths: bool = True) -> Findings:
        findings = separate(self.graph, selected, paths=paths)
        if findings.conflict_free:
            self._offer(findings.times)
        return findings

    def _repair(self, findings: Findings) -> None:
        if not findings.conflict_free:
            for heuristic in self.heuristics:
                self._offer(heuristic(self.graph, findings.selected, self.solver))

    def _learn(self, rows: Iterable[Inequality]) -> None:
        for row in rows:
            if row.key in self.rows:
                continue
            self.rows[row.key] = row
            if row.is_clause and not self.method.big_m:
                # Without the cost of each option by itself, a round would go by on each.
                for option in self._until_the_limit(row.terms):
                    self._learn(Timing(self.graph, [option]).rows())

    def _until_the_limit(self, items: Iterable[T]) -> Iterator[T]:
        for item in items:
            if not self.solver.remaining:
                return
            yield item

    def _round(self) -> str | None:
        """Solve one master. Returns the final status, or `None` if it has gained rows."""
        rows, known = list(self.rows.values()), len(self.rows)
        try:
            check_time(self.solver)
            if self.method.big_m or self.method.one_tree:
                status = self._solve_whole(rows)
            else:
                status = self._solve_parts(rows)
        except OutOfTime:
            return "time_limit"
        return None if status == "optimal" and len(self.rows) > known else status

    def _solve_whole(self, rows: list[Inequality]) -> str:
        if self.times is not None:
            self.graph = self.graph.within(self.objective)
        outcome, selections = self._solve_master(rows)
        self._take_in(outcome.bound, selections)
        return outcome.status

    def _solve_parts(self, rows: list[Inequality]) -> str:
        """Only the parts whose rows have changed go to SCIP."""
        parts = Parts(self.graph, rows, self.optima)
        selections: list[list[Option]] = [[]]
        outcome = Outcome("optimal", bound=self.graph.least_cost)
        if parts.open_rows:
            outcome, selections = self._solve_master(parts.open_rows)
        if outcome.status == "optimal":
            parts.remember(selections[0])
        bound = (outcome.bound or self.graph.least_cost) + parts.extra_cost
        self._take_in(bound, [parts.selected + selected for selected in selections])
        return outcome.status

    def _solve_master(self, rows: list[Inequality]) -> tuple[Outcome, list[list[Option]]]:
        """How SCIP ended, and the options of its best few solutions."""
        master = (BigMaster if self.method.big_m else PathCycleMaster)(self.graph, self.solver)
        try:
            self._build(master, rows)
            whole = self.whole and self.method.one_tree
            outcome = self.solver.optimize(Tree(master.model, lambda _: {}), whole=whole)
            if outcome.status == "infeasible_or_unbounded":  # costs are never negative
                outcome = Outcome("infeasible")
            solutions = master.model.getSols()[:_SOLUTIONS_SEPARATED]
            return outcome, [master.selected(master.values(solution)) for solution in solutions]
        finally:
            self.solver.free(master.model)

    def _build(self, master: PathCycleMaster, rows: list[Inequality]) -> None:
        graph, further = self.graph, []
        if self.method.one_tree:
            pairs = listing.count_pairs(graph)
            require_memory(pairs * listing.BYTES_PER_PAIR, f"one tree with {pairs:,} pairs")
            rows += [choice_row(graph, choice) for choice in graph.choices]
            rows += self._until_the_limit(listing.unit_rows(graph))
            further = list(self._until_the_limit(listing.shared_orders(graph)))
        check_time(self.solver)
        master.build(rows, further)
        if isinstance(master, BigMaster) and self.strengthen is not None:
            self.strengthen(master)
        if self.method.one_tree and (further or not self.method.big_m):
            add_lazy_rows(master.model, "events", master.variables, self._lazy_rows(master))
        if self.times is not None:
            master.suggest(self.times)

    def _lazy_rows(self, master: PathCycleMaster) -> Callable[[np.ndarray], list[Row]]:
        def violated(values: np.ndarray) -> list[Row]:
            findings = self._separate(master.selected(values), paths=not self.method.big_m)
            rows = [(row, master.as_row(row)) for row in findings.rows]
            self.rows.update((r.key, r) for r, linear in rows if linear.violation(values) > 0)
            return [linear for _, linear in rows]

        return violated

    def _take_in(self, bound: float | None, selections: Sequence[Sequence[Option]]) -> None:
        if bound is not None:
            if self.graph.integral:
                bound = float(math.ceil(bound - _TOLERANCE * max(1.0, abs(bound))))
            self.bound = max(self.bound, bound)
        for rank, selected in enumerate(selections):
            if self._closed:
                return
            findings = self._separate(selected, paths=not self.method.big_m)
            if rank == 0:
                self._repair(findings)
            self._learn(findings.rows)
            if self.method.big_m and rank == 0 and findings.conflict_free and not self._closed:
                # A large M lets rounding hide a delay, which path rows do not.
                self._learn(Timing(self.graph, selected).rows())
