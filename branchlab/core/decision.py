"""A decision: candidates with features, an expert that scores them, and a choice among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Literal, Protocol

import numpy as np
from pyscipopt import Model

from branchlab.scip.isolation import undisturbed

Kind = Literal["branching", "cuts", "separators"]

FeatureSets = Mapping[str, Sequence[str]]
"""The name of each feature set and of its columns. The first set is the default."""

_SMALLEST_GAIN = 1e-6


class Decision(ABC):
    """One choice that the solver is waiting for. It is valid only until the choice is made."""

    kind: ClassVar[Kind]
    model: Model

    @abstractmethod
    def __len__(self) -> int:
        """The number of candidates."""

    @abstractmethod
    def names(self) -> list[str]:
        """Each candidate's name in the formulation."""

    @abstractmethod
    def features(self, feature_set: str | None = None) -> np.ndarray:
        """A finite float32 array with one row per candidate; `None` is the default set."""

    @abstractmethod
    def expert(self) -> np.ndarray:
        """The expert's score of each candidate: non-negative, higher is better, NaN if invalid."""

    @abstractmethod
    def heuristic(self) -> np.ndarray:
        """The scores of the cheap classical rule that a learned policy has to beat."""


class Branching(Decision):
    """Which candidate to branch on. A candidate is a variable, or any sum such as an arc's flow.

    Attributes
    ----------
    indices
        An integer that identifies each candidate throughout the solve; an environment's actions.
    values
        Each candidate's value in the LP solution.
    """

    kind = "branching"
    indices: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.indices)

    @abstractmethod
    def gains(self, positions: np.ndarray) -> np.ndarray:
        """Strong branching: the (down, up) rise of the bound for the candidates at `positions`.

        Columns are priced where there is a pricer. A gain ends at the cutoff bound, and is NaN
        where the LP gave no bound. This may leave traces in the solve; `expert` does not.
        """

    @abstractmethod
    def pseudocosts(self) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate's estimated (down, up) gains, and the observations behind each."""

    def expert(self, positions: np.ndarray | None = None) -> np.ndarray:
        """The product of the gains, for all candidates or those at `positions`."""
        asked = np.arange(len(self)) if positions is None else positions
        return product_score(undisturbed(lambda: self.gains(asked)))

    def heuristic(self) -> np.ndarray:
        return product_score(self.pseudocosts()[0])

    def note_ranking(self, scores: np.ndarray) -> None:
        """Hear how the policy ranked the candidates, for features that look back at the parent."""


def product_score(gains: np.ndarray) -> np.ndarray:
    """SCIP's branching score of (down, up) gains."""
    return np.maximum(gains, _SMALLEST_GAIN).prod(axis=1)


class Brancher(Protocol):
    """A formulation's own branching, on candidates that are not SCIP variables."""

    @property
    def feature_sets(self) -> FeatureSets: ...

    def steer(self, choose: Callable[[Branching], int]) -> None:
        """From now on, branch on the candidate at the position that `choose` returns."""
