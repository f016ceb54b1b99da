"""Rules for the two cut decisions: selecting cuts, and configuring separators."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from branchlab.core.decision import Kind
from branchlab.core.solver import Solver, Tree
from branchlab.envs import cuts, separators
from branchlab.envs.branching import TOP_PRIORITY
from branchlab.envs.cuts import CutSelection
from branchlab.envs.separators import SeparatorChoice, SeparatorSetting
from branchlab.jit import clock
from branchlab.policies.base import Rule, Scorer, prepared, scores_of
from branchlab.policies.branching import random_scorer
from branchlab.scip.cuts import NAMES
from branchlab.scip.statistics import selector_usage


@dataclass(frozen=True)
class SelectCuts:
    """Keep the cuts with the highest scores.

    Attributes
    ----------
    keep
        The largest share of a round's cuts to keep.
    max_parallelism
        A cut is dropped if its cosine with a better one is larger. The default is SCIP's.
    """

    scorer: Scorer
    keep: float = 1.0
    max_parallelism: float = 0.1
    kind: ClassVar[Kind] = "cuts"

    def attach(self, tree: Tree, solver: Solver) -> None:
        scorer = prepared(self.scorer, cuts.FEATURE_SETS)

        def choose(decision: CutSelection) -> np.ndarray:
            start = clock()
            order = np.argsort(-scores_of(scorer, decision), kind="stable")
            count = min(math.ceil(self.keep * len(decision)), decision.limit)
            kept = decision.candidates.diverse(order, count, self.max_parallelism)
            solver.note_policy(self.kind, clock() - start)
            return kept

        cuts.steer_cuts(tree, choose)


@dataclass(frozen=True)
class ScipSelector:
    """One of SCIP's own cut selectors, with values for its parameters."""

    selector: str
    weights: Mapping[str, float] = field(default_factory=dict)
    kind: ClassVar[Kind] = "cuts"

    def attach(self, tree: Tree, solver: Solver) -> None:
        for name, value in {**self.weights, "priority": TOP_PRIORITY}.items():
            tree.model.setParam(f"cutselection/{self.selector}/{name}", value)
        solver.after_tree.append(
            lambda model: solver.note_policy(self.kind, *selector_usage(model, self.selector))
        )


@dataclass(frozen=True)
class Configure:
    """Give each tree the separator setting with the highest score."""

    scorer: Scorer
    menu: tuple[SeparatorSetting, ...] = ()
    kind: ClassVar[Kind] = "separators"

    def attach(self, tree: Tree, solver: Solver) -> None:
        start = clock()
        scorer = prepared(self.scorer, separators.feature_sets(tree))
        decision = SeparatorChoice(tree, solver, self.menu)
        decision.apply(int(scores_of(scorer, decision).argmax()))
        solver.note_policy(self.kind, clock() - start)


@dataclass(frozen=True)
class FixedSetting:
    """Give every tree the same separator setting."""

    setting: SeparatorSetting
    kind: ClassVar[Kind] = "separators"

    def attach(self, tree: Tree, solver: Solver) -> None:
        self.setting.apply(tree)


@dataclass(frozen=True)
class _RandomCuts:
    kind: ClassVar[Kind] = "cuts"

    def attach(self, tree: Tree, solver: Solver) -> None:
        SelectCuts(random_scorer(solver.seed)).attach(tree, solver)


def efficacy(decision: CutSelection) -> np.ndarray:
    return decision.features()[:, NAMES.index("efficacy")]


def look_ahead(decision: CutSelection) -> np.ndarray:
    return decision.expert()


BASELINES: dict[str, Rule] = {
    "hybrid-cuts": ScipSelector("hybrid"),
    "ensemble-cuts": ScipSelector("ensemble"),
    "efficacy-cuts": SelectCuts(efficacy),
    "random-cuts": _RandomCuts(),
    "look-ahead-cuts": SelectCuts(look_ahead),
    "no-cuts": FixedSetting(SeparatorSetting(root_rounds=0, tree_rounds=0)),
    "root-cuts": FixedSetting(SeparatorSetting(tree_rounds=0)),
    "no-restarts": FixedSetting(SeparatorSetting(restarts=False)),
    "no-sub-mips": FixedSetting(SeparatorSetting(sub_mips=False)),
    "no-dives": FixedSetting(SeparatorSetting(dives=False)),
}
