"""The branching decision on SCIP's own variables, and steering any tree's branching."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from pyscipopt import SCIP_RESULT, Branchrule, Model

from branchlab.core.decision import Brancher, Branching, FeatureSets
from branchlab.core.solver import Tree
from branchlab.decisions.branching import lookback
from branchlab.decisions.scored import TOP_PRIORITY
from branchlab.errors import unknown
from branchlab.scip import tableau, variable_features
from branchlab.scip.branching import VariableCandidates
from branchlab.scip.callbacks import guarded

_DID_NOT_RUN = {"result": SCIP_RESULT.DIDNOTRUN}

Choose = Callable[[Branching], int | np.ndarray | Callable[[], int] | None]
"""From a decision to a candidate's position. SCIP's rule chooses among an array of positions,
and for `None` among all. A function branches by itself, and returns its `SCIP_RESULT`."""


class VariableBranching(Branching):
    """Which integer variable to branch on. `indices` are positions in the transformed problem."""

    def __init__(self, candidates: VariableCandidates, history: lookback.Lookback) -> None:
        self.candidates = candidates
        self.model, self.indices = candidates.model, candidates.indices
        self.values = candidates.values
        self._history = history
        self._own: np.ndarray | None = None
        self._penalties: tuple[np.ndarray, np.ndarray] | None = None

    def among(self, positions: np.ndarray) -> "VariableBranching":
        """The same decision with only these candidates."""
        few = VariableBranching(self.candidates.among(positions), self._history)
        few._own = None if self._own is None else self._own[positions]
        return few

    def penalties(self) -> tuple[np.ndarray, np.ndarray]:
        """The features from the simplex tableau, and lower bounds on the (down, up) gains."""
        if self._penalties is None:
            self._penalties = tableau.penalties(self.candidates.scip, self.candidates.pointers)
        return self._penalties

    def names(self) -> list[str]:
        return self.candidates.names()

    def features(self, feature_set: str | None = None) -> np.ndarray:
        if feature_set not in (None, *VariableBrancher.feature_sets):
            raise unknown("feature set", str(feature_set), VariableBrancher.feature_sets)
        if (own := self._own) is None:
            scip, variables = self.candidates.scip, self.candidates.pointers
            own = self._own = variable_features.variable_features(scip, variables)
        if feature_set == "tableau":
            return np.concatenate([own, self.penalties()[0]], axis=1)
        if feature_set == "lookback":
            return np.hstack([own, self._history.features(self.indices, self.values)])
        return own.copy()

    def gains(self, positions: np.ndarray) -> np.ndarray:
        return self.candidates.gains(positions)

    def pseudocosts(self) -> tuple[np.ndarray, np.ndarray]:
        return self.candidates.pseudocosts()

    def expert(self, positions: np.ndarray | None = None) -> np.ndarray:
        self.gains(np.arange(0))  # compile here, not in every copy
        return super().expert(positions)

    def note_ranking(self, scores: np.ndarray) -> None:
        self._history.remember(self.indices, self.values, scores)


class _Rule(Branchrule):
    def __init__(self, choose: Choose, pseudo: bool) -> None:
        self.choose, self.pseudo = choose, pseudo

    def branchinitsol(self) -> None:
        self.history = lookback.Lookback(self.model)  # a restart renumbers nodes and variables

    @guarded(_DID_NOT_RUN)
    def branchexeclp(self, allowaddcons: bool) -> dict[str, int]:
        candidates = VariableCandidates(self.model, pseudo=self.pseudo)
        position = self.choose(VariableBranching(candidates, self.history))
        if position is None:
            return _DID_NOT_RUN
        if callable(position):
            return {"result": position()}
        if isinstance(position, np.ndarray) and position.ndim:
            return {"result": candidates.branch_reliably(position)}
        candidates.branch(int(position))
        return {"result": SCIP_RESULT.BRANCHED}

    def branchexecext(self, allowaddcons: bool) -> dict[str, int]:
        return _DID_NOT_RUN

    def branchexecps(self, allowaddcons: bool) -> dict[str, int]:
        return _DID_NOT_RUN


class VariableBrancher:
    """Branching on fractional variables, or with `pseudo` on any unfixed integer variable."""

    feature_sets: ClassVar[FeatureSets] = {
        "variables": variable_features.NAMES,
        "lookback": (*variable_features.NAMES, *lookback.NAMES),
        "tableau": (*variable_features.NAMES, *tableau.NAMES),
    }

    def __init__(self, model: Model, *, pseudo: bool = False) -> None:
        self.model, self.pseudo = model, pseudo

    def steer(self, choose: Choose) -> None:
        rule = _Rule(choose, self.pseudo)
        self.model.includeBranchrule(rule, "branchlab", "a policy", TOP_PRIORITY, -1, 1.0)


def brancher_of(tree: Tree) -> Brancher:
    return tree.brancher or VariableBrancher(tree.model)
