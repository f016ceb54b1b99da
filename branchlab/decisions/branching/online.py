"""Learning within one solve, after Khalil et al. (2016)."""

from dataclasses import dataclass

import numpy as np

from branchlab.core.decision import Branching, FeatureSets, product_score
from branchlab.decisions.scored import Scorer
from branchlab.models.inputs import Inputs

_GOOD = 0.8
_RIDGE = 1.0


@dataclass(frozen=True)
class Online:
    """Strong branching at the first `nodes` decisions, then a linear ranker fitted to those.

    Only the `shortlist` candidates with the best pseudocosts are tried, and later ranked. The
    ranker is least squares on pairs of a good and a bad candidate, where the paper has an SVM.
    """

    nodes: int = 40
    shortlist: int = 10

    def start(self, offered: FeatureSets) -> Scorer:
        return _Learner(self, len(next(iter(offered.values()))))

    def __call__(self, decision: Branching) -> np.ndarray:
        raise TypeError("an online policy keeps state: call the scorer that `start` returns")


class _Learner:
    def __init__(self, settings: Online, width: int) -> None:
        self.settings, self.width = settings, width
        self.inputs = Inputs(np.ones(width, np.float32))
        self.gram, self.moment = _RIDGE * np.eye(width), np.zeros(width)
        self.observed = 0
        self.weights: np.ndarray | None = None

    def __call__(self, decision: Branching) -> np.ndarray:
        listed = np.argsort(-decision.heuristic(), kind="stable")[: self.settings.shortlist]
        relative = self.inputs(decision.features()[listed])[:, self.width :]
        scores = np.full(len(decision), -np.inf)
        if self.weights is None:
            scores[listed] = np.nan_to_num(product_score(decision.gains(listed)))
            self._observe(relative, scores[listed])
        else:
            scores[listed] = relative @ self.weights
        return scores

    def _observe(self, inputs: np.ndarray, scores: np.ndarray) -> None:
        good = scores >= _GOOD * scores.max()
        differences = (inputs[good, None] - inputs[None, ~good]).reshape(-1, self.width)
        self.gram += differences.T @ differences
        self.moment += differences.sum(axis=0)
        self.observed += 1
        if self.observed >= self.settings.nodes:
            self.weights = np.linalg.solve(self.gram, self.moment)
