"""The SCIP models over a set of options: Path&Cycle, and big-M with its time variables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, Variable

from branchlab.algorithms.budget import check_time
from branchlab.core.solver import Solver
from branchlab.problems.common.events.costs import Cost
from branchlab.problems.common.events.graph import Edge, EventGraph, Option, holds
from branchlab.problems.common.events.kernels import NONE
from branchlab.problems.common.events.rows import Inequality
from branchlab.scip.rows import Row


def _lighten(model: Model) -> None:
    """The LPs of these models are small and weak, so nodes pay better than work at the root."""
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.resetParam("constraints/components/maxprerounds")
    model.setParams(
        {
            "presolving/maxrestarts": 0,
            "misc/usesymmetry": 0,
            "separating/aggregation/freq": -1,
            "separating/maxroundsroot": 3,
            "separating/maxrounds": 0,
        }
    )


class PathCycleMaster:
    """Path&Cycle: a binary `y` for each option and the cost `eta` of each event that can move.

    The two options of a two-way row share a variable. Vehicles that no option touches stay at
    their earliest times and are left out.
    """

    def __init__(self, graph: EventGraph, solver: Solver) -> None:
        self.graph, self._solver = graph, solver
        self.model = solver.model("events")
        _lighten(self.model)
        self.variables: list[Variable] = []
        self.eta: dict[int, int] = {}
        self._literals: dict[Option, tuple[int, bool]] = {}
        self._value_at: list[Callable[[list[int]], float]] = []

    def build(self, rows: Sequence[Inequality], further: Iterable[Option]) -> None:
        """Make variables for the options of the clauses and for `further`, and add the rows."""
        for row in rows:
            if row.two_way:
                self._add_two_way(*row.terms)
        for option in (*(o for row in rows if row.is_clause for o in row.terms), *further):
            if option not in self._literals:
                self._literals[option] = self._option_variable(option), True
        self._add_events(self._moving_events())
        for row in rows:
            if self.knows(row) and not row.two_way:
                self.add(self.as_row(row))
        self._add_cheapest_ways_out(rows)
        if self.graph.integral:
            self.model.setObjIntegral()

    def _variable(self, value_at: Callable[[list[int]], float], name: str, **kind: Any) -> int:
        check_time(self._solver)
        self.variables.append(self.model.addVar(name, **kind))
        self._value_at.append(value_at)
        return len(self.variables) - 1

    def _option_variable(self, option: Option) -> int:
        tail, head, _ = option[0]
        name = f"y[{self.graph.names[tail]}<{self.graph.names[head]}]"
        return self._variable(lambda times: holds(option, times), name, vtype="B")

    def _add_two_way(self, one: Option, other: Option) -> None:
        if one in self._literals:
            return
        earliest = self.graph.windows[0]

        def push(option: Option) -> int:
            return max(earliest[tail] + length - earliest[head] for tail, head, length in option)

        # An LP leaves variables that it has no reason to move at 0, so 0 is the milder option.
        milder, harsher = sorted((one, other), key=push)
        column = self._option_variable(harsher)
        self._literals[harsher], self._literals[milder] = (column, True), (column, False)

    def _moving_events(self) -> list[int]:
        ends = [end for option in self._literals for u, v, _ in option for end in (u, v)]
        vehicle = self.graph.vehicle
        return np.flatnonzero(np.isin(vehicle, [NONE, *set(vehicle[ends].tolist())])).tolist()

    def _add_events(self, events: Sequence[int]) -> None:
        least = self.graph.least_costs
        for event in filter(least.__contains__, events):
            self.eta[event] = self._cost_variable(event, self.graph.costs[event])
        self.model.addObjoffset(self.graph.least_cost - sum(least[event] for event in self.eta))

    def _cost_variable(self, event: int, cost: Cost) -> int:
        name, least = f"eta[{self.graph.names[event]}]", self.graph.least_costs[event]
        return self._variable(lambda times: cost.at(times[event]), name, lb=least, obj=1.0)

    def _add_cheapest_ways_out(self, rows: Sequence[Inequality]) -> None:
        """Some option of each clause is taken, so some event pays at least the least `price` of
        the options that delay it: `sum((eta - least cost) / price) >= 1`.

        The LP can otherwise spread a clause over its options and pay almost nothing.
        """
        least = self.graph.least_costs
        charge: dict[Option, tuple[float, int]] = {}
        for row in rows:
            if row.event is not None and len(row.terms) == 1:
                ((option, weight),) = row.terms.items()
                charge[option] = max(charge.get(option, (0.0, NONE)), (-weight, row.event))
        for row in rows:
            if row.is_clause and row.terms and all(option in charge for option in row.terms):
                price = {e: p for p, e in sorted(map(charge.__getitem__, row.terms), reverse=True)}
                weights = {event: min(price.values()) / p for event, p in price.items()}
                lower = min(price.values()) + sum(w * least[e] for e, w in weights.items())
                self.add(Row([self.eta[e] for e in weights], list(weights.values()), lower))

    def has(self, option: Option) -> bool:
        return option in self._literals

    def knows(self, row: Inequality) -> bool:
        return all(option in self._literals for option in row.terms)

    def linear(
        self, options: Mapping[Option, float], columns: Mapping[int, float], lower: float
    ) -> Row:
        """`sum(options[o] * y[o]) + sum(columns[c] * variables[c]) >= lower`."""
        weights: dict[int, float] = defaultdict(float, columns)
        for option, weight in options.items():
            column, positive = self._literals[option]
            weights[column] += weight if positive else -weight
            lower -= 0.0 if positive else weight
        return Row(list(weights), list(weights.values()), lower)

    def as_row(self, row: Inequality) -> Row:
        eta = {} if row.event is None else {self.eta[row.event]: 1.0}
        return self.linear(row.terms, eta, row.lower)

    def add(self, row: Row) -> None:
        check_time(self._solver)
        self.model.addCons(row.constraint(self.variables))

    def suggest(self, times: np.ndarray) -> None:
        """Give SCIP a schedule as its first solution."""
        solution, listed = self.model.createSol(), times.tolist()
        for variable, value_at in zip(self.variables, self._value_at, strict=True):
            solution[variable] = float(value_at(listed))
        self.model.addSol(solution)

    def values(self, solution: Any) -> np.ndarray:
        return np.array([solution[variable] for variable in self.variables])

    def selected(self, values: np.ndarray) -> list[Option]:
        on = (values > 0.5).tolist()
        return [o for o, (column, positive) in self._literals.items() if on[column] == positive]


Master = PathCycleMaster
"""Its name in version 0.1."""


class BigMaster(PathCycleMaster):
    """The big-M model: a time for each event as well, which makes path and cycle rows redundant."""

    def _add_events(self, events: Sequence[int]) -> None:
        super()._add_events(events)
        self.time = {event: self._time_variable(event) for event in events}
        self._fixed: dict[tuple[int, int], int] = {}
        for edge in self.graph.edges:
            if edge[0] in self.time:
                self._precedence_row(edge)
        for option in self._literals:
            for edge in option:
                self._big_m_row(option, edge)
        for event in self.eta:
            cost = self.graph.costs[event]
            (self._step_rows if cost.stepped else self._convex_rows)(event, cost)

    def _time_variable(self, event: int) -> int:
        earliest, latest = self.graph.windows
        name = f"t[{self.graph.names[event]}]"
        return self._variable(lambda t: t[event], name, lb=earliest[event], ub=latest[event])

    def _precedence_row(self, edge: Edge) -> None:
        tail, head, length = edge
        self._fixed[tail, head] = length
        self.add(Row([self.time[head], self.time[tail]], [1.0, -1.0], length))

    def _big_m_row(self, option: Option, edge: Edge) -> None:
        """`t[head] - t[tail] >= length - M * (1 - y)`, with the least M that is always valid."""
        tail, head, length = edge
        earliest, latest = self.graph.windows
        anyway = earliest[head] - latest[tail]
        anyway = max(anyway, self._fixed.get((tail, head), anyway))
        if length > anyway:
            span = {self.time[head]: 1.0, self.time[tail]: -1.0}
            self.add(self.linear({option: anyway - length}, span, anyway))

    def _convex_rows(self, event: int, cost: Cost) -> None:
        for slope, offset in cost.tangents():
            self.add(Row([self.eta[event], self.time[event]], [1.0, -slope], -offset))

    def _step_rows(self, event: int, cost: Cost) -> None:
        passed = [self._step_variable(event, start) for start in cost.after]
        self.add(Row([self.eta[event], *passed], [1.0, *(-rise for rise in cost.rises)], 0.0))

    def _step_variable(self, event: int, start: int) -> int:
        """A binary that is 1 if the event is later than `start`."""
        name = f"late[{self.graph.names[event]}>{start}]"
        column = self._variable(lambda times: times[event] > start, name, vtype="B")
        big = max(self.graph.windows[1][event] - start, 0)
        self.add(Row([self.time[event], column], [1.0, -big], upper=start))
        return column
