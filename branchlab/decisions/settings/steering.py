"""Decisions on separation that are made inside the solve, from what the root has shown."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, Eventhdlr, Model, Sepa

from branchlab.core.rule import Rule
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.scored import TOP_PRIORITY
from branchlab.decisions.settings.gaps import GapModel
from branchlab.decisions.settings.parameters import StoredParameters
from branchlab.decisions.settings.separators import SCIP_GROUPS, limit_frequencies
from branchlab.scip.callbacks import guarded
from branchlab.scip.copying import is_plain
from branchlab.scip.models import set_parameters
from branchlab.scip.root import RootLp, after_root, cut_weights
from branchlab.scip.statistics import estimated_nodes

_Share = Annotated[float, Field(ge=0, le=1)]
_DID_NOT_RUN = {"result": SCIP_RESULT.DIDNOTRUN}
_WINDOW = 3
"""The rounds over which the root's progress is judged."""
_FIRST_VERDICT = 6
"""The round after which separators are first judged."""


@dataclass(frozen=True)
class SteerSeparation(Rule):
    """Separate for as long as it pays on this instance. A threshold of 0 leaves that to SCIP.

    Attributes
    ----------
    least_progress
        The root's rounds stop when a round closes less than this share of the predicted gap.
    least_weight
        A group of separators is dropped if its cuts have less than this share of all cuts' dual
        weight.
    least_closed
        The tree gets no cuts if those of the root have closed less than this share of its gap.
    """

    model: GapModel
    least_progress: _Share = 0.0
    least_weight: _Share = 0.0
    least_closed: _Share = 0.0
    kind = "separators"
    tag = "steer-separation"
    counts_calls = False

    @property
    def learned(self) -> bool:
        return True

    def attach(self, tree: Tree, solver: Solver) -> None:
        model = tree.model
        if tree.brancher is None and is_plain(model):
            watch = _Rounds(self, solver)
            model.includeSepa(watch, "branchlab-rounds", "steers separation", TOP_PRIORITY, 0)
            after_root(model, "separation", watch.end_root, turn=1)


class _Rounds(Sepa):
    """Runs first in each round of a root, and separates nothing."""

    def __init__(self, rule: SteerSeparation, solver: Solver) -> None:
        self.rule, self.solver = rule, solver
        self.bounds: list[float] = []
        self.most_cuts: int | None = None

    def sepaexitsol(self) -> None:
        self.bounds.clear()
        self._resume()

    @guarded(_DID_NOT_RUN)
    def sepaexeclp(self) -> dict[str, int]:
        model, rule, bounds = self.model, self.rule, self.bounds
        if model.getDepth() == 0:
            bounds.append(model.getLPObjVal())
            if len(bounds) % _FIRST_VERDICT == 0:
                self._drop_idle_separators()
            if rule.least_progress and len(bounds) > _WINDOW and self.most_cuts is None:
                progress = (bounds[-1] - bounds[-1 - _WINDOW]) / _WINDOW
                if progress < rule.least_progress * rule.model.gap(RootLp(model)):
                    # SCIP has read the number of rounds already, but reads this one each time.
                    self.most_cuts = model.getParam("separating/maxcutsroot")
                    model.setParam("separating/maxcutsroot", 0)
        return _DID_NOT_RUN

    def _resume(self) -> None:
        if self.most_cuts is not None:
            self.model.setParam("separating/maxcutsroot", self.most_cuts)
            self.most_cuts = None

    def _drop_idle_separators(self) -> None:
        if not self.rule.least_weight:
            return
        weights = cut_weights(self.model)
        for members in SCIP_GROUPS.values():
            if sum(weights[m] for m in members) < self.rule.least_weight * weights.total():
                self.model.setParams({f"separating/{member}/freq": -1 for member in members})

    def end_root(self) -> None:
        self._resume()
        self._drop_idle_separators()
        self.solver.note_policy(self.rule.kind, 0.0)
        root = RootLp(self.model)
        closed = max(root.bound - root.first_bound, 0.0)
        if closed < self.rule.least_closed * (closed + self.rule.model.gap(root)):
            limit_frequencies(self.model, 0)


@dataclass(frozen=True)
class Escalate(Rule):
    """Restart under heavier parameters, once, when a tree turns out to be large.

    The restart keeps the solutions, the pseudocosts, the conflicts and the useful cuts.

    Attributes
    ----------
    nodes
        The tree is first judged at this size, and again whenever it has doubled.
    growth
        It is large if SCIP expects it to grow to this multiple of its size.
    """

    nodes: Annotated[int, Field(ge=1)]
    parameters: StoredParameters
    growth: Annotated[float, Field(ge=1)] = 4.0
    kind = "separators"
    tag = "escalate"
    counts_calls = False

    @property
    def learned(self) -> bool:
        return True

    def attach(self, tree: Tree, solver: Solver) -> None:
        if tree.brancher is None and is_plain(tree.model):
            tree.model.includeEventhdlr(_Growth(self, solver), "branchlab-growth", "tree size")


class _Growth(Eventhdlr):
    model: Model

    def __init__(self, rule: Escalate, solver: Solver) -> None:
        self.rule, self.solver = rule, solver

    def eventinit(self) -> None:
        self.next_look: float = self.rule.nodes
        self.model.catchEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)

    @guarded()
    def eventexec(self, event: Any) -> None:
        if (nodes := self.model.getNNodes()) < self.next_look:
            return
        self.next_look = 2 * nodes
        self.solver.note_policy(self.rule.kind, 0.0)
        if not 0 <= estimated_nodes(self.model) < self.rule.growth * nodes:
            self.next_look = float("inf")
            heavier = self.rule.parameters.items()
            set_parameters(
                self.model, {k: v for k, v in heavier if k not in self.solver.parameters}
            )
            if (allowed := self.model.getParam("presolving/maxrestarts")) >= 0:
                self.model.setParam("presolving/maxrestarts", allowed + 1)
            self.model.restartSolve()
