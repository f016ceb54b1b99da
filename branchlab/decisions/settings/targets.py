"""Searching below a predicted optimum first, and raising that target until it holds a solution.

SCIP fixes variables by their reduced costs, and prunes in strong branching, only as well as its
best solution allows. A target does the same work before any good solution is known. Each attempt
solves a copy of the root, with its cuts, for solutions below the target. If it has one, its
optimum is the problem's; if not, the target is a valid bound. So the solve stays exact.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field
from pyscipopt import Model

from branchlab.core.rule import Rule
from branchlab.core.solver import Outcome, Solver, Tree
from branchlab.decisions.settings.gaps import GapModel
from branchlab.scip.copying import is_plain
from branchlab.scip.models import default_parameter
from branchlab.scip.restriction import Restriction, raise_lower_bound, upper_bound
from branchlab.scip.root import RootLp, after_root

_OTHER_LIMITS = (
    *("nodes", "totalnodes", "stallnodes", "restarts", "solutions", "bestsol"),
    *("gap", "absgap", "primal", "dual", "softtime"),
)
_MOST_ATTEMPTS = 12
_WORK_GROWTH = 4.0
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 1.7
_PLAIN_SEARCH_SHARE = 0.1
"""Attempts that fail find few solutions, so this share of a time limit is kept for finding one."""


class _Attempt(Tree):
    """The tree below one target. The policy's other rules act in it as in any tree."""


@dataclass(frozen=True)
class AimAtTargets(Rule):
    """Aim at the predicted optimum where that fixes enough variables; otherwise do nothing.

    Attributes
    ----------
    least_fixed
        The share of the integer variables that the first target has to fix.
    first
        The first target's distance from the bound, as a share of the predicted gap. One that is
        too low costs less than one that is too high.
    rounds
        The most separation rounds at the root of an attempt.
    """

    model: GapModel
    least_fixed: Annotated[float, Field(ge=0, le=1)] = 0.3
    first: Annotated[float, Field(gt=0)] = 0.5
    rounds: Annotated[int, Field(ge=0)] = 10
    kind = "separators"
    tag = "aim-at-targets"
    counts_calls = False

    @property
    def learned(self) -> bool:
        return True

    def attach(self, tree: Tree, solver: Solver) -> None:
        model = tree.model
        if isinstance(tree, _Attempt):
            if not 0 <= model.getParam("separating/maxroundsroot") <= self.rounds:
                model.setParam("separating/maxroundsroot", self.rounds)
        elif tree.brancher is None and is_plain(model):
            after_root(model, "targets", _Ladder(self, model, solver).climb, turn=2)


class _Ladder:
    """The rising targets of one tree. All values are those of the transformed problem."""

    def __init__(self, rule: AimAtTargets, model: Model, solver: Solver) -> None:
        self.rule, self.model, self.solver = rule, model, solver
        self.history: list[tuple[float, int]] = []

    def climb(self) -> bool:
        """Whether the problem has been solved. If not, SCIP goes on with what was found."""
        if self.history or self._has_other_limits():
            return False
        root = RootLp(self.model)
        slack = self.rule.first * self.rule.model.gap(root)
        self.solver.note_policy(self.rule.kind, 0.0)
        if not root.reliable or root.fixed_share(slack) < self.rule.least_fixed:
            return False
        while len(self.history) < _MOST_ATTEMPTS and self._seconds_left() > 0:
            known = upper_bound(self.model)
            target = root.bound + slack
            if root.integral_objective:  # admits the whole values up to `target`, and at least one
                target = max(math.floor(target), math.ceil(root.bound - 1e-6)) + 0.5
            # An attempt that would fail just short of the best solution would be done twice.
            if root.bound + _LEAST_GROWTH * slack >= known or target >= known:
                target = known
            before = self.solver.work.lp_iterations
            outcome = self._attempt(root, target)
            if outcome is None:
                return False
            if self._concludes(outcome, target):
                return True
            if outcome.status != "infeasible":
                return False
            self.history.append((target - root.bound, self.solver.work.lp_iterations - before))
            slack = self._next_slack(root.integral_objective)
            if root.fixed_share(slack) < self.rule.least_fixed / 3:
                return False
        return False

    def _has_other_limits(self) -> bool:
        """An attempt could not honour them for the whole solve."""
        names = (f"limits/{name}" for name in _OTHER_LIMITS)
        return any(self.model.getParam(name) != default_parameter(name) for name in names)

    def _seconds_left(self) -> float:
        left = self.model.getParam("limits/time") - self.model.getSolvingTime()
        return left - _PLAIN_SEARCH_SHARE * (left + self.solver.seconds)

    def _attempt(self, root: RootLp, target: float) -> Outcome | None:
        solver, copy = self.solver, self.solver.model()
        try:
            dearest = math.ceil(target - 1e-6) - 1 if root.integral_objective else target
            restriction = Restriction(self.model, copy, *root.fixings(dearest - root.bound))
            if not restriction.faithful:
                return None
            copy.setObjlimit(target)
            outcome = solver.nested(_Attempt(copy, lambda _: {}), self._seconds_left())
            restriction.hand_back()
            return outcome
        finally:
            solver.free(copy)

    def _concludes(self, outcome: Outcome, target: float) -> bool:
        """Pass on what an attempt has proved, and say whether that meets the best solution."""
        proved = target if outcome.status == "infeasible" else outcome.bound
        if proved is None:
            return False
        proved, known = min(proved, target), upper_bound(self.model)
        if proved >= known - 1e-9 * max(1.0, abs(known)):
            return True
        # An optimum that SCIP has just turned down, on its tolerances, is no proof to build on.
        if outcome.status != "optimal":
            raise_lower_bound(self.model, proved)
        return False

    def _next_slack(self, integral: bool) -> float:
        """Work grows about exponentially with the slack: aim at a fixed multiple of the last."""
        slack, work = self.history[-1]
        growth = _MOST_GROWTH
        if len(self.history) > 1 and work > self.history[-2][1] > 0:
            earlier, less = self.history[-2]
            step = (slack - earlier) * math.log(_WORK_GROWTH) / math.log(work / less)
            growth = min(max(1 + step / slack, _LEAST_GROWTH), _MOST_GROWTH)
        return max(growth * slack, slack + integral)
