"""The constraint handler that steers each node: rows, propagation, tightening and branching."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, Variable

from branchlab.problems.tdtsp.bounds.tightening import Tightening
from branchlab.problems.tdtsp.branching.brancher import ArcBrancher
from branchlab.problems.tdtsp.heuristics.constructions import constructed_tours
from branchlab.problems.tdtsp.master.node import Node
from branchlab.problems.tdtsp.master.point import Point
from branchlab.scip.callbacks import guarded

_CUTOFF = {"result": SCIP_RESULT.CUTOFF}
_UNRESOLVED = {"result": SCIP_RESULT.INFEASIBLE}
_ROOT = 1


class TourSearch(Conshdlr):
    """SCIP's solutions set only `makespan`, to the value of a tour that the incumbent holds.

    No LP solution is ever accepted, since rounded times may make its tour look faster than it is.
    """

    def __init__(
        self,
        brancher: ArcBrancher,
        tightening: Tightening,
        makespan: Variable,
        random: np.random.Generator,
    ) -> None:
        self.brancher, self.makespan, self.random = brancher, makespan, random
        self.pricing = pricing = brancher.pricing
        self.master, self.incumbent = pricing.master, pricing.incumbent
        self.tightening = tightening
        root = pricing.root(tightening.sweeps.bound)
        self._waiting: dict[int, tuple[Node, float | None]] = {_ROOT: (root, None)}
        self._unobserved: tuple[Node, float, float] | None = None

    @guarded({})
    def consinitlp(self, constraints: Any) -> dict[str, bool]:
        if not len(self.master.sides):
            self.master.open()
        return {}

    @guarded()
    def consexitsol(self, constraints: Any, restart: bool) -> None:
        self.master.lp.release_rows()

    @guarded()
    def conslock(self, constraint: Any, kind: int, positive: int, negative: int) -> None:
        for variable in (self.makespan, self.master.spare):
            locked = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(locked, kind, positive + negative, positive + negative)

    @guarded(_UNRESOLVED)
    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, int]:
        reached = solution[self.makespan] >= self.incumbent.value
        return {"result": SCIP_RESULT.FEASIBLE} if reached else _UNRESOLVED

    @guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def consprop(self, *context: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.REDUCEDDOM if self._arrive() else SCIP_RESULT.DIDNOTFIND}

    def _arrive(self) -> bool:
        """Take up the focus node if it is new; whether that fixed columns."""
        waiting = self._waiting.pop(self.model.getCurrentNode().getNumber(), None)
        if waiting is None:
            return False
        self._observe()
        node, flow = waiting
        node.bound = max(node.bound, self.tightening.sweeps.bound)
        if flow is not None:
            self._unobserved = node, node.dual_bound, flow
        return bool(len(self.pricing.enter(node)))

    def _observe(self) -> None:
        if self._unobserved is not None:
            self.brancher.observe(*self._unobserved)
            self._unobserved = None

    @guarded(_UNRESOLVED)
    def consenfolp(self, *context: Any) -> dict[str, int]:
        pricing, point = self.pricing, self.master.point()
        self._observe()
        if not (pricing.closed or self.master.lp.stopped):
            self._construct_tours(point)
            again, pricing.node.tightened = self.tightening.run(point), True
            if (
                not pricing.closed
                and len(pricing.enter(pricing.node, check_memory=again))
                and again
            ):
                self._report_bound()
                return {"result": SCIP_RESULT.REDUCEDDOM}
        return self._branch(point)

    @guarded(_UNRESOLVED)
    def consenfops(self, *context: Any) -> dict[str, int]:
        self._arrive()
        return self._branch(None)

    def _construct_tours(self, point: Point) -> None:
        for kind in self.pricing.settings.heuristics:
            for tour in constructed_tours(kind, point, self.pricing.node.latest, self.random):
                self.incumbent.offer(tour)

    def _report_bound(self) -> None:
        bound = self.incumbent.rounded(self.pricing.node.bound)
        self.model.updateNodeLowerbound(self.model.getCurrentNode(), bound)

    def _branch(self, point: Point | None) -> dict[str, int]:
        node = self.pricing.node
        if self.pricing.closed:
            return _CUTOFF
        self._report_bound()
        children = [(node, None)] if self.master.lp.stopped else self.brancher.children(point)
        if not children:
            self.incumbent.offer(_only_tour(node.latest))
        children = [child for child in children if child[0].bound <= self.incumbent.target]
        node.slacks = None
        for child, flow in children:
            made = self.model.createChild(float(len(self._waiting)), child.bound)
            self.model.updateNodeLowerbound(made, self.incumbent.rounded(child.bound))
            self._waiting[made.getNumber()] = child, flow
            self.brancher.note_child(made.getNumber(), child, point)
        return {"result": SCIP_RESULT.BRANCHED} if children else _CUTOFF


def _only_tour(latest: np.ndarray) -> np.ndarray | None:
    """The tour, if any, of a node in which no vertex has two successors."""
    tour = [0]
    for _ in latest:
        tour.append(int(latest[tour[-1]].argmax()))
    return np.array(tour) if tour[-1] == 0 and len(set(tour)) == len(latest) else None
