"""Good schedules and bounds before SCIP: tabu search, neighbourhoods and complete search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from branchlab.algorithms.budget import require_memory
from branchlab.core.solver import Solver
from branchlab.problems.common.events.graph import EventGraph
from branchlab.problems.common.events.heuristics import insert
from branchlab.problems.common.events.listing import count_pairs
from branchlab.problems.jobshop import propagation
from branchlab.problems.jobshop.events import MAKESPAN, Operations
from branchlab.problems.jobshop.instance import JobShop
from branchlab.problems.jobshop.network import shop_network
from branchlab.problems.jobshop.propagation import EXHAUSTED, FOUND, PAUSED, OrderSearch
from branchlab.problems.jobshop.tabu import TabuWalk, dispatched_starts

_BYTES_PER_PAIR = 300
_SLICE = 2_000_000
"""Steps between two looks at the clock. A step is about one visit to an arc."""
_STEPS_PER_CALL = 30_000
_STEPS_PER_TABU_OPERATION = 8
_SMALL_SHOP = 100
"""Operations up to which tabu search soon forgets where it started."""
_NEIGHBOURHOOD_NODES = 60
_PATIENCE = 60
"""Neighbourhoods without a gain, after which the walk accepts a worse schedule."""


class _Proof(NamedTuple):
    """The search below `makespan`, the `steps` spent on that so far, and when to restart."""

    search: OrderSearch
    makespan: int
    steps: int
    until: int


class ShopSearch:
    """Narrows the gap between the best `starts` and the `bound`, deterministically for a seed.

    It works on the starts of the operations, and on the makespan as one more event.
    """

    def __init__(self, shop: JobShop, graph: EventGraph, solver: Solver) -> None:
        self.shop, self.graph, self.solver = shop, graph, solver
        self.operations = Operations.of(shop)
        self._events = len(self.operations) + 1
        first = insert(graph, [], solver)
        assert first is not None, "jobs always fit one after the other"
        self.best = self._current = first[: self._events]
        self.bound = int(graph.earliest[MAKESPAN])
        pairs = count_pairs(graph)
        require_memory(pairs * _BYTES_PER_PAIR, f"a search over {pairs:,} pairs of operations")
        self._net, self._pair_arcs = shop_network(shop, graph, self._events)
        self._random = np.random.default_rng(solver.seed)
        self._weight = np.ones(self._events, np.int64)
        self._freed = {"jobs": 2.0, "window": 20.0}
        self._stalled = 0
        self._proof: _Proof | None = None
        self._stop: Callable[[], bool] = lambda: True
        if shop.variant == "classic" and len(self.operations) > _SMALL_SHOP:
            self._offer_starts(dispatched_starts(self.operations))

    @property
    def makespan(self) -> int:
        return int(self.best[MAKESPAN])

    @property
    def times(self) -> np.ndarray:
        """The best schedule, for all events of the graph."""
        earliest = self.graph.earliest.copy()
        earliest[: self._events] = self.best
        return self.graph.narrowed(earliest, self.graph.latest).earliest

    def run(self, steps: float, reserve: float = 0.0, *, prove: bool = True) -> None:
        """Search until the gap is closed, `steps` are made or only `reserve` seconds remain."""
        self._stop = lambda: self.bound >= self.makespan or self.solver.remaining <= reserve
        budget = _SLICE // 8
        while steps > 0 and not self._stop():
            if self.shop.variant == "classic":
                self._tabu_walk(3 * budget)
                self._neighbourhoods(budget // 2)
            else:
                self._neighbourhoods(3 * budget)
            if prove:
                self._raise_bound(budget)
                self._close_gap(4 * budget)
            steps -= (8 if prove else 3) * budget
            budget = int(1.3 * budget)

    def _offer(self, times: np.ndarray) -> None:
        self._current = times
        if times[MAKESPAN] < self.makespan:
            self.best = times
            self.solver.progress(self.makespan, self.bound)

    def _offer_starts(self, starts: np.ndarray) -> None:
        self._offer(np.r_[(starts + self.operations.duration).max(), starts])

    def _orders(self, times: np.ndarray) -> np.ndarray:
        """For each arc of a pair, whether it is the order that `times` has."""
        net, first = self._net, slice(0, self._pair_arcs, 2)
        holds = times[net.head[first]] - times[net.tail[first]] >= net.length[first]
        return np.column_stack([holds, ~holds]).ravel()

    def _below(
        self, makespan: int, kept: np.ndarray | None = None, free: np.ndarray | None = None
    ) -> OrderSearch:
        """A search for a schedule that ends before `makespan`; with `kept`, one in which all but
        the `free` arcs have those orders."""
        status = np.full(len(self._net.tail), propagation.TAKEN, np.int8)
        status[: self._pair_arcs] = propagation.OPEN
        if kept is not None and free is not None:
            fixed = np.where(kept, propagation.TAKEN, propagation.REFUSED)
            status[: self._pair_arcs] = np.where(free, propagation.OPEN, fixed)
        earliest = self.graph.earliest[: self._events]
        return OrderSearch(self._net, status, earliest, np.full(self._events, makespan - 1))

    def _advance(
        self, search: OrderSearch, preferred: np.ndarray, weight: np.ndarray, budget: int
    ) -> int:
        """Returns the steps made, with a share for the work in Python."""
        spent = 0
        while search.verdict == PAUSED and spent < budget and not self._stop():
            spent += search.run(preferred, weight, min(_SLICE, budget - spent))
        if search.verdict == FOUND:
            self._offer(search.times)
        return spent + 2 * len(self._net.tail) + _STEPS_PER_CALL

    def _refute(self, search: OrderSearch, makespan: int, budget: int) -> int:
        spent = self._advance(search, self._orders(self.best), self._weight, budget)
        if search.verdict == EXHAUSTED:
            self.bound = max(self.bound, makespan)
            self.solver.progress(self.makespan, self.bound)
        return spent

    def _close_gap(self, budget: int) -> None:
        """Go on with the complete search below the record. It starts afresh, with what the
        weights have learned, at a new record and whenever the steps spent on it have tripled."""
        while budget > 0 and not self._stop():
            proof = self._proof
            if proof is None or proof.makespan > self.makespan:
                proof = _Proof(self._below(self.makespan), self.makespan, 0, _SLICE // 4)
            elif proof.steps >= proof.until:
                proof = proof._replace(search=self._below(self.makespan), until=3 * proof.steps)
            spent = self._refute(
                proof.search, proof.makespan, min(budget, proof.until - proof.steps)
            )
            budget, self._proof = budget - spent, proof._replace(steps=proof.steps + spent)
            if proof.search.verdict == propagation.TOO_DEEP:
                return

    def _raise_bound(self, budget: int) -> None:
        """Refute ever larger makespans, in steps that double while it works and halve when not."""
        stride = max((self.makespan - self.bound) // 8, 1)
        while budget > 0 and stride and not self._stop():
            search = self._below(makespan := min(self.bound + stride, self.makespan))
            budget -= self._refute(search, makespan, budget // 2 + 1)
            stride = 2 * stride if search.verdict == EXHAUSTED else stride // 2

    def _reorder(
        self, makespan: int, preferred: np.ndarray, free: np.ndarray, budget: int
    ) -> tuple[int, int]:
        """Search one neighbourhood. Returns the verdict and the steps made."""
        search = self._below(makespan, preferred, free)
        spent = self._advance(search, preferred, np.ones(self._events, np.int64), budget)
        return search.verdict, spent

    def _tabu_walk(self, budget: int) -> None:
        walk = TabuWalk(self.operations, self.best[1:])
        cost = _STEPS_PER_TABU_OPERATION * self._events
        stretch, stalled = max(min(budget, _SLICE) // cost, 1), 0
        while budget > 0 and not self._stop():
            record = walk.makespan
            walk.run(stretch, int(self._random.integers(2**31)))
            budget -= stretch * cost
            stalled = 0 if walk.makespan < record else stalled + stretch
            if walk.makespan <= self.makespan:
                self._offer_starts(walk.starts)
            if stalled > 100 * self._events:
                walk, stalled = TabuWalk(self.operations, self._current[1:]), 0

    def _neighbourhoods(self, budget: int) -> None:
        """Free some jobs or a stretch of time, and keep the other orders. Each kind grows while
        its searches end in time, and shrinks when they do not."""
        allowance = _NEIGHBOURHOOD_NODES * len(self._net.tail) + 200_000
        while budget > 0 and not self._stop():
            if self._stalled >= _PATIENCE:
                self._kick(allowance)
            kind = (
                "jobs"
                if self._random.random() < 0.6 or self.shop.variant == "no-wait"
                else "window"
            )
            count = int(self._freed[kind] + self._random.random())
            free = self._arcs_of_jobs(count) if kind == "jobs" else self._arcs_of_window(count)
            makespan = int(self._current[MAKESPAN])
            verdict, spent = self._reorder(makespan, self._orders(self._current), free, allowance)
            budget -= spent
            self._stalled = 0 if verdict == FOUND else self._stalled + 1
            if verdict != FOUND:
                grown = self._freed[kind] * (1.03 if verdict == EXHAUSTED else 0.95)
                self._freed[kind] = min(max(grown, 1.0), self._events)

    def _ends(self, chosen: np.ndarray) -> np.ndarray:
        """For each arc of a pair, how many of its two operations are `chosen`."""
        heads = self._net.head[: self._pair_arcs] - 1
        return np.repeat(chosen[heads[::2]].astype(np.int8) + chosen[heads[1::2]], 2)

    def _arcs_of_jobs(self, count: int) -> np.ndarray:
        jobs = self._random.permutation(len(self.shop.jobs)) < count
        return self._ends(jobs[self.operations.job]) > 0

    def _arcs_of_window(self, count: int) -> np.ndarray:
        chosen = np.zeros(len(self.operations), bool)
        first = self._random.integers(-count // 2, max(len(chosen) - count // 2, 1))
        chosen[np.argsort(self._current[1:])[max(first, 0) : first + count]] = True
        return self._ends(chosen) == 2

    def _kick(self, budget: int) -> None:
        """Leave a local optimum: put two jobs elsewhere, at some cost in makespan."""
        if self._current[MAKESPAN] > 1.03 * self.makespan:
            self._current = self.best
        free, makespan = self._arcs_of_jobs(2), int(self._current[MAKESPAN])
        wish = self._random.integers(makespan + 1, size=len(self.shop.jobs))[self.operations.job]
        elsewhere = self._orders(np.r_[makespan, wish + self.operations.head])
        preferred = np.where(free, elsewhere, self._orders(self._current))
        self._reorder(int(1.1 * makespan), preferred, free, budget)
        self._stalled = 0
