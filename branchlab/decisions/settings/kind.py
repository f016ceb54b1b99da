"""The kind `separators`."""

from collections.abc import Sequence
from typing import Any

from branchlab.core.decision import Choose, Decision, FeatureSets
from branchlab.core.kind import DecisionKind
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.settings import separators
from branchlab.decisions.settings.parameters import DeferPairRows, FamilySettings, SetParameters
from branchlab.decisions.settings.roles import Prioritise
from branchlab.decisions.settings.rules import BASELINES, Configure, FixedSetting
from branchlab.decisions.settings.separators import SeparatorSetting
from branchlab.decisions.settings.steering import Escalate, SteerSeparation
from branchlab.decisions.settings.targets import AimAtTargets


class SettingsKind(DecisionKind):
    name = "separators"
    rules = (
        *(Configure, FixedSetting, SetParameters, FamilySettings, DeferPairRows),
        *(SteerSeparation, Escalate, AimAtTargets, Prioritise),
    )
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
