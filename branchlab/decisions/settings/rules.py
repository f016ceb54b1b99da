"""Rules that set SCIP up for each tree."""

from dataclasses import dataclass

from branchlab.core.rule import Rule
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.scored import ScoredRule
from branchlab.decisions.settings.separators import SeparatorSetting, configure, feature_sets


@dataclass(frozen=True)
class Configure(ScoredRule):
    """Give each tree the separator setting with the highest score.

    Parameters
    ----------
    scorer
        From the decision to one score for each setting of the menu.
    menu
        The settings to choose from; by default, the standard ones for the formulation.

    Examples
    --------
    >>> menu = (SeparatorSetting(root_rounds=0), SeparatorSetting())
    >>> policy = Policy((Configure(lambda decision: [1, 0], menu),))
    """

    menu: tuple[SeparatorSetting, ...] = ()
    kind = "separators"
    tag = "configure"
    counts_calls = False  # it is called in every tree, so there is nothing to warn of

    def attach(self, tree: Tree, solver: Solver) -> None:
        configure(tree, solver, self._choose(feature_sets(tree), solver), self.menu)


@dataclass(frozen=True)
class FixedSetting(Rule):
    """Give every tree the same separator setting."""

    setting: SeparatorSetting
    kind = "separators"
    tag = "fixed-setting"
    counts_calls = False

    def attach(self, tree: Tree, solver: Solver) -> None:
        self.setting.apply(tree)


BASELINES: dict[str, Rule] = {
    "no-cuts": FixedSetting(SeparatorSetting(root_rounds=0, tree_rounds=0)),
    "root-cuts": FixedSetting(SeparatorSetting(tree_rounds=0)),
    "no-restarts": FixedSetting(SeparatorSetting(restarts=False)),
    "no-sub-mips": FixedSetting(SeparatorSetting(sub_mips=False)),
    "no-dives": FixedSetting(SeparatorSetting(dives=False)),
}
