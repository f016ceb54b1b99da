"""The kind `branching`."""

from collections.abc import Mapping
from typing import Any

from branchlab.core.decision import Choose, Decision, FeatureSets
from branchlab.core.kind import DecisionKind
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.branching.advice import Advise
from branchlab.decisions.branching.penalties import BranchWithPenalties
from branchlab.decisions.branching.rules import BASELINES, Branch
from branchlab.decisions.branching.variables import VariableBrancher, VariableBranching, brancher_of

_FEW_DECISIONS = 10


class BranchingKind(DecisionKind):
    name = "branching"
    features = VariableBrancher.feature_sets
    rules = (Branch, Advise, BranchWithPenalties)
    baselines = BASELINES
    shortlists = True
    classical = "pseudocost"

    def steer(self, tree: Tree, solver: Solver, choose: Choose, pseudo: bool = False) -> None:
        (tree.brancher or VariableBrancher(tree.model, pseudo=pseudo)).steer(choose)

    def feature_sets(self, tree: Tree) -> FeatureSets:
        return brancher_of(tree).feature_sets

    def has_graph(self, tree: Tree) -> bool:
        return tree.brancher is None

    def default_answer(self, decision: Decision) -> int | None:
        # SCIP has no rule for a formulation's own candidates.
        if isinstance(decision, VariableBranching):
            return None
        return int(decision.heuristic().argmax())

    def warnings(self, facts: Mapping[str, Any], wanted: int) -> list[str]:
        if (median := facts["median_decisions"]) >= min(_FEW_DECISIONS, wanted):
            return []
        return [
            f"this family barely branches (a median of {median:g} decisions an "
            "instance), so there is next to nothing to learn; try larger instances"
        ]
