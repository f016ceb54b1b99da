"""A decision: candidates with features, an expert that scores them, and a choice among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np
from pyscipopt import SCIP_STAGE, Model

from branchlab.scip.graph import LpGraph, bipartite
from branchlab.scip.isolation import undisturbed

FeatureSets = Mapping[str, Sequence[str]]
"""The name of each feature set and of its columns. The first set is the default."""

Choose = Callable[[Any], Any]
"""From a `Decision` to the answer that its kind acts on; `None` leaves it to the solver."""

_SMALLEST_GAIN = 1e-6


class Decision(ABC):
    """One choice that the solver is waiting for. It is valid only until the choice is made.

    Attributes
    ----------
    kind
        The name of its `DecisionKind`.
    model
        The SCIP model being solved. A decision made between a formulation's trees has none.
    expert_solves_instance
        Whether asking the expert solves the whole instance, so that a collection can stop there.
    """

    kind: ClassVar[str]
    model: Model
    expert_solves_instance: bool = False

    @abstractmethod
    def __len__(self) -> int:
        """The number of candidates."""

    @abstractmethod
    def names(self) -> list[str]:
        """Name the candidates.

        Returns
        -------
        list of str
            Each candidate's name in the formulation.
        """

    @abstractmethod
    def features(self, feature_set: str | None = None) -> np.ndarray:
        """Describe the candidates.

        Parameters
        ----------
        feature_set
            One of the sets on offer; by default the first.

        Returns
        -------
        numpy.ndarray
            Finite float32 values, one row for each candidate.
        """

    @abstractmethod
    def expert(self) -> np.ndarray:
        """Ask the expert, which leaves the solve undisturbed.

        Returns
        -------
        numpy.ndarray
            Each candidate's label: non-negative, higher is better, NaN if invalid. Labels that
            judge each candidate by itself are at most 1.
        """

    @abstractmethod
    def heuristic(self) -> np.ndarray:
        """Ask the cheap classical rule that a learned policy has to beat.

        Returns
        -------
        numpy.ndarray
            Each candidate's score; higher is better.
        """

    @cached_property
    def indices(self) -> np.ndarray:
        """An integer for each candidate: its row in `graph`, and its action in an environment."""
        return np.arange(len(self))

    @property
    def at_root(self) -> bool:
        """Whether the solve is at a root node or before it, where a root graph is read anew."""
        return self.model.getStage() != SCIP_STAGE.SOLVING or self.model.getDepth() == 0

    def graph(self) -> LpGraph:
        """Read the graph that a graph network sees, where the kind `has_graph`.

        Returns
        -------
        LpGraph
            By default, the variables and rows of the current LP.
        """
        return bipartite(self.model)

    def note_ranking(self, scores: np.ndarray) -> None:  # noqa: B027  (most have no use for it)
        """Hear how the policy ranked the candidates, for features that look back.

        Parameters
        ----------
        scores
            One for each candidate.
        """


class LateDecision(Decision):
    """A decision whose labels are known only afterwards, such as from the best solution."""

    @abstractmethod
    def hindsight(self) -> Callable[[], np.ndarray]:
        """Note what it takes to label the candidates later.

        Returns
        -------
        callable
            Gives labels like those of `Decision.expert`. It is called when this decision's tree
            has ended and before its model is freed; for a decision between trees, after the solve.
        """

    def expert(self) -> np.ndarray:
        """There is no expert to ask yet.

        Returns
        -------
        numpy.ndarray
            NaN for each candidate.
        """
        return np.full(len(self), np.nan)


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
        """Strong branching. This may leave traces in the solve; `expert` does not.

        Parameters
        ----------
        positions
            Of the candidates to try. Columns are priced where there is a pricer.

        Returns
        -------
        numpy.ndarray
            The (down, up) rise of the bound for each. A gain ends at the cutoff bound, and is NaN
            where the LP gave no bound.
        """

    @abstractmethod
    def pseudocosts(self) -> tuple[np.ndarray, np.ndarray]:
        """Estimate the gains from earlier branchings.

        Returns
        -------
        gains, counts : numpy.ndarray
            Each candidate's estimated (down, up) gains, and the observations behind each.
        """

    def expert(self, positions: np.ndarray | None = None) -> np.ndarray:
        """Strong branching in a copy of the process.

        Parameters
        ----------
        positions
            Of the candidates to try; by default, all.

        Returns
        -------
        numpy.ndarray
            The product of the two gains of each; NaN where one is not known.
        """
        asked = np.arange(len(self)) if positions is None else positions
        return product_score(undisturbed(lambda: self.gains(asked)))

    def heuristic(self) -> np.ndarray:
        """Pseudocost branching.

        Returns
        -------
        numpy.ndarray
            The product of each candidate's two estimated gains.
        """
        return product_score(self.pseudocosts()[0])


def product_score(gains: np.ndarray) -> np.ndarray:
    """SCIP's branching score of (down, up) gains."""
    return np.maximum(gains, _SMALLEST_GAIN).prod(axis=1)


class Brancher(Protocol):
    """A formulation's own branching, on candidates that are not SCIP variables."""

    @property
    def feature_sets(self) -> FeatureSets:
        """The features that its decisions offer."""

    def steer(self, choose: Callable[[Branching], int]) -> None:
        """Hand the branching over, from now on.

        Parameters
        ----------
        choose
            From a decision to the position of the candidate to branch on.
        """
