"""The kind `cuts`."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from branchlab.core.decision import Choose, Decision
from branchlab.core.kind import DecisionKind
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.actions import positions_below
from branchlab.decisions.cuts.rules import BASELINES, ScipSelector, SelectCuts
from branchlab.decisions.cuts.selection import FEATURE_SETS, HYBRID_WEIGHTS, steer_cuts
from branchlab.errors import InvalidAction
from branchlab.models.lesson import Lesson
from branchlab.models.linear import fit_convex_weights


def fit_scip_weights(lesson: Lesson) -> tuple[ScipSelector, Callable[..., np.ndarray]]:
    """SCIP's hybrid selector, with the weights under which it best follows the expert."""
    columns = [lesson.feature_names.index(name) for name in HYBRID_WEIGHTS]
    weights = fit_convex_weights(lesson.rows(inputs=lambda features: features[:, columns]))
    names = (parameter for parameter, _ in HYBRID_WEIGHTS.values())
    rule = ScipSelector("hybrid", dict(zip(names, weights.tolist(), strict=True)))
    return rule, lambda features: features[:, columns] @ weights


class CutsKind(DecisionKind):
    name = "cuts"
    features = FEATURE_SETS
    rules = (SelectCuts, ScipSelector)
    baselines = BASELINES
    several = True
    classical = "SCIP's score"
    trainers: ClassVar = {"scip-weights": fit_scip_weights}

    def steer(self, tree: Tree, solver: Solver, choose: Choose) -> None:
        steer_cuts(tree, choose)

    def answer(self, decision: Decision, action: Any) -> np.ndarray:
        kept = positions_below(action, len(decision), "the cuts to keep")
        if len(np.unique(kept)) < len(kept):
            raise InvalidAction(f"the cuts to keep must be distinct: {kept}")
        return kept
