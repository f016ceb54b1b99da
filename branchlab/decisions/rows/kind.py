"""The kind `rows`, which the pool of an event-graph family raises between its trees."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from branchlab.core.decision import Decision
from branchlab.core.kind import DecisionKind
from branchlab.decisions.scored import ScoredRule
from branchlab.problems.common.events.pool import FEATURE_SETS, threshold_for


@dataclass(frozen=True)
class LoadRows(ScoredRule):
    """Load the pooled rows whose score reaches `threshold`.

    Attributes
    ----------
    recall
        Training sets the threshold that loads this share of the needed validation rows.
    """

    recall: Annotated[float, Field(gt=0, le=1)] = 0.98
    threshold: float = 0.5
    kind = "rows"
    tag = "load-rows"

    def act(self, decision: Decision, scores: np.ndarray) -> np.ndarray:
        return np.flatnonzero(scores >= self.threshold)

    def calibrated(self, judged: Iterable[tuple[np.ndarray, np.ndarray]]) -> Self:
        needed = np.concatenate([scores[labels > 0.5] for scores, labels in judged])
        return replace(self, threshold=threshold_for(needed, self.recall)) if len(needed) else self


class RowsKind(DecisionKind):
    name = "rows"
    features: ClassVar = FEATURE_SETS
    rules = (LoadRows,)
    pointwise = True
    several = True
    classical = "load all"
