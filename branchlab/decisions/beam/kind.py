"""The kind `beam`, which a formulation raises from its own labelling."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from branchlab.core.kind import DecisionKind
from branchlab.decisions.scored import ScoredRule
from branchlab.problems.common.beams import FEATURE_SETS, BeamChoice


@dataclass(frozen=True)
class KeepLabels(ScoredRule):
    """Keep the labels with the highest scores, as many as the beam is wide."""

    kind = "beam"
    tag = "keep-labels"

    def act(self, decision: BeamChoice, scores: np.ndarray) -> np.ndarray:
        return np.argpartition(-scores, decision.width)[: decision.width]


class BeamKind(DecisionKind):
    name = "beam"
    features: ClassVar = FEATURE_SETS
    rules = (KeepLabels,)
    several = True
    classical = "the solver's order"
