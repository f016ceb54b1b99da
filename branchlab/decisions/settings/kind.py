"""The kind `separators`."""

from collections.abc import Sequence
from typing import Any

from branchlab.core.decision import Choose, Decision, FeatureSets
from branchlab.core.kind import DecisionKind
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.settings import separators
from branchlab.decisions.settings.rules import BASELINES, Configure, FixedSetting
from branchlab.decisions.settings.separators import SeparatorSetting


class SettingsKind(DecisionKind):
    name = "separators"
    rules = (Configure, FixedSetting)
    baselines = BASELINES
    additive = True
    rare = True
    classical = "default"

    def steer(
        self, tree: Tree, solver: Solver, choose: Choose, menu: Sequence[SeparatorSetting] = ()
    ) -> None:
        separators.configure(tree, solver, choose, menu)

    def feature_sets(self, tree: Tree) -> FeatureSets:
        return separators.feature_sets(tree)

    def answer(self, decision: Decision, action: Any) -> int | SeparatorSetting:
        return action if isinstance(action, SeparatorSetting) else super().answer(decision, action)
