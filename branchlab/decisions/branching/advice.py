"""A model that advises SCIP's reliability branching in place of replacing it."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from branchlab.decisions.branching.variables import VariableBranching
from branchlab.decisions.scored import ScoredRule


@dataclass(frozen=True)
class Advise(ScoredRule):
    """Let SCIP's rule choose among the model's favourites, or among all where it has none.

    SCIP's rule keeps the bounds, conflicts and pseudocosts that its strong branching finds. A
    model that was taught ties spreads its chances, and so leaves those decisions to SCIP. On a
    formulation's own candidates, for which SCIP has no rule, the highest score wins.

    Parameters
    ----------
    scorer
        A trained network: the softmax of its scores is each candidate's chance of being the best.
    confidence
        The favourites are the fewest candidates whose chances add up to this.
    most
        With more favourites than this, the model is unsure.

    Examples
    --------
    >>> policy = Policy((Advise(branchlab.train(data).rules[0].scorer, confidence=0.5),))
    """

    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.6
    most: Annotated[int, Field(ge=1)] = 8
    kind = "branching"
    tag = "advise"

    def act(self, decision: Any, scores: np.ndarray) -> int | np.ndarray | None:
        if not isinstance(decision, VariableBranching) or not np.isfinite(scores.max()):
            return int(scores.argmax())
        ranked = np.argsort(-scores, kind="stable")
        chances = np.exp(scores[ranked] - scores[ranked[0]]).cumsum()
        count = int(np.searchsorted(chances, self.confidence * chances[-1])) + 1
        if count > self.most:
            return None
        return int(ranked[0]) if count == 1 else ranked[:count]
