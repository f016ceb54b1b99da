"""Observations, with Ecole's fields, shapes and NaN conventions.

Arrays with a line for each variable are indexed by the branching environment's actions. Where a
formulation branches on candidates of its own, such as arcs, they stay so: lines for those
candidates come first, up to the largest index on offer, and SCIP's variables follow.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from branchlab.core.decision import Branching, product_score
from branchlab.decisions.branching.variables import VariableBranching
from branchlab.envs import hutter
from branchlab.envs.functions import Stateless
from branchlab.envs.model import Model, Stage, as_scip_error
from branchlab.scip import graph, khalil, variables
from branchlab.scip.branching import VariableCandidates
from branchlab.scip.isolation import undisturbed
from branchlab.scip.matrix import Program, program

_BOUNDS = ("has_lower_bound", "has_upper_bound", "lower_bound", "upper_bound")


def _columns(qualified_name: str, names: tuple[str, ...]) -> Any:
    """An enum of column positions, which can be pickled as `qualified_name`."""
    enum: Any = IntEnum
    name = qualified_name.rpartition(".")[2]
    return enum(name, names, start=0, module=__name__, qualname=qualified_name)


@dataclass(eq=False)
class coo_matrix:
    """A sparse matrix.

    Attributes
    ----------
    values
        Its nonzeros.
    indices
        `indices[0]` holds the row of each, and `indices[1]` its column.
    shape
        The numbers of rows and columns.
    """

    values: np.ndarray
    indices: np.ndarray
    shape: list[int]

    @property
    def nnz(self) -> int:
        """The number of nonzeros."""
        return len(self.values)


@dataclass(eq=False)
class NodeBipartiteObs:
    """A node's LP as `A x <= b`. The two incumbent features are NaN without an incumbent.

    Attributes
    ----------
    variable_features, row_features
        A line for each variable and each row, with the columns `VariableFeatures` and
        `RowFeatures`.
    edge_features
        `A`, with each row divided by its norm.
    """

    variable_features: np.ndarray
    row_features: np.ndarray
    edge_features: coo_matrix

    VariableFeatures: ClassVar = _columns(
        "NodeBipartiteObs.VariableFeatures", graph.VARIABLE_FEATURES
    )
    RowFeatures: ClassVar = _columns("NodeBipartiteObs.RowFeatures", graph.ROW_FEATURES)
    ColumnFeatures: ClassVar = VariableFeatures

    @property
    def column_features(self) -> np.ndarray:
        """The name of `variable_features` before Ecole 0.8."""
        return self.variable_features

    @column_features.setter
    def column_features(self, features: np.ndarray) -> None:
        self.variable_features = features

    def __setstate__(self, state: dict[str, Any]) -> None:
        """By assignment, since samples that Ecole 0.7 has pickled hold `column_features`."""
        for name, value in state.items():
            setattr(self, name, value)


@dataclass(eq=False)
class MilpBipartiteObs:
    """The problem before its solve as `A x <= b`, with the objective to be minimised.

    Attributes
    ----------
    variable_features, constraint_features
        A line for each variable and each row, with the columns `VariableFeatures` and
        `ConstraintFeatures`.
    edge_features
        The matrix `A`.
    """

    variable_features: np.ndarray
    constraint_features: np.ndarray
    edge_features: coo_matrix

    VariableFeatures: ClassVar = _columns(
        "MilpBipartiteObs.VariableFeatures", ("objective", *variables.KINDS, *_BOUNDS)
    )
    ConstraintFeatures: ClassVar = _columns("MilpBipartiteObs.ConstraintFeatures", ("bias",))


@dataclass(eq=False)
class Khalil2016Obs:
    """The features of the branching candidates.

    Attributes
    ----------
    features
        A line for each variable, which is NaN unless it is a candidate, with the columns
        `Features`.
    """

    features: np.ndarray

    Features: ClassVar = _columns("Khalil2016Obs.Features", khalil.NAMES)
    n_static_features: ClassVar = len(khalil.STATIC)
    n_dynamic_features: ClassVar = len(khalil.DYNAMIC)


@dataclass(eq=False)
class Hutter2011Obs:
    """One vector that describes the whole problem.

    Attributes
    ----------
    features
        Its entries are named by `Features`.
    """

    features: np.ndarray

    Features: ClassVar = _columns("Hutter2011Obs.Features", hutter.NAMES)


def _own_branching(model: Model) -> Branching | None:
    """The pending decision, if it is among a formulation's own candidates."""
    decision = model.run.question
    if isinstance(decision, VariableBranching) or not isinstance(decision, Branching):
        return None
    return decision


def _leading_lines(own: Branching | None) -> int:
    return 0 if own is None else int(own.indices.max()) + 1


def _unknown(model: Model, *width: int) -> np.ndarray:
    lines = _leading_lines(_own_branching(model)) + model.run.model.getNVars()
    return np.full((lines, *width), np.nan)


def _candidates(model: Model, pseudo: bool) -> Branching | VariableCandidates | None:
    if (own := _own_branching(model)) is not None:
        return own
    scip = model.run.model
    return VariableCandidates(scip, pseudo=pseudo) if graph.has_lp_solution(scip) else None


class NodeBipartite:
    """The graph of Gasse et al. (2019).

    Parameters
    ----------
    cache
        Let observations share read-only edges until cuts or pricing change the matrix.
    """

    def __init__(self, cache: bool = False) -> None:
        self.cache = cache
        self._cached = graph.CachedGraphs()

    def before_reset(self, model: Model) -> None:
        """Forget the cached edges.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.
        """
        self._cached = graph.CachedGraphs()

    def extract(self, model: Model, done: bool) -> NodeBipartiteObs | None:
        """Read the current node's LP.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        NodeBipartiteObs or None
            `None` unless the model is being solved.
        """
        if model.stage != Stage.Solving:
            return None
        scip = model.run.model
        lp = self._cached(scip) if self.cache else graph.bipartite(scip, exact=True)
        features, index = lp.variable_features, lp.edge_index
        if (own := _own_branching(model)) is not None:
            features = np.vstack([self._candidate_nodes(own), features])
            index = index + np.array([[0], [_leading_lines(own)]])
        shape = [len(lp.row_features), len(features)]
        edges = coo_matrix(lp.edge_values, index.view(np.uint64), shape)
        return NodeBipartiteObs(features, lp.row_features, edges)

    @staticmethod
    def _candidate_nodes(own: Branching) -> np.ndarray:
        """Nodes without edges, which know only their values."""
        column = NodeBipartiteObs.VariableFeatures
        features = np.zeros((_leading_lines(own), len(column)))
        features[own.indices, column.is_type_integer] = 1.0
        features[own.indices, column.is_basis_basic] = 1.0
        features[own.indices, column.solution_value] = own.values
        features[own.indices, column.solution_frac] = own.values % 1
        return features


class StrongBranchingScores(Stateless):
    """The product score of full strong branching, with pricing; the solve does not notice it.

    It is NaN for variables that are not candidates, and where an LP gave no bound.

    Parameters
    ----------
    pseudo_candidates
        Score every unfixed integer variable, not only the fractional ones.
    """

    def __init__(self, pseudo_candidates: bool = False) -> None:
        self.pseudo_candidates = pseudo_candidates

    def extract(self, model: Model, done: bool) -> np.ndarray | None:
        if model.stage != Stage.Solving:
            return None
        scores = _unknown(model)
        if (candidates := _candidates(model, self.pseudo_candidates)) is not None:
            if isinstance(candidates, VariableCandidates):
                candidates.gains(np.arange(0))  # compile here, not in every copy
            gains = undisturbed(lambda: candidates.gains(np.arange(len(candidates.indices))))
            # An integral variable has a third child that gains nothing. The two worst count.
            integral = np.abs(candidates.values - candidates.values.round()) <= 1e-6
            gains[integral] = np.fmin.reduce(gains[integral], axis=1, keepdims=True) * [1.0, 0.0]
            scores[candidates.indices] = product_score(gains)
        return scores


class Pseudocosts(Stateless):
    """The product score of the pseudocosts; NaN for variables that are not candidates."""

    def extract(self, model: Model, done: bool) -> np.ndarray | None:
        if model.stage != Stage.Solving:
            return None
        scores = _unknown(model)
        if (candidates := _candidates(model, pseudo=False)) is not None:
            scores[candidates.indices] = product_score(candidates.pseudocosts()[0])
        return scores


class Khalil2016:
    """The features of Khalil et al. (2016).

    Parameters
    ----------
    pseudo_candidates
        Describe every unfixed integer variable, not only the fractional ones.
    corrected
        Give the true deviations in `active_coef_weight*_stddev`. By default these four columns
        have Ecole's faulty values, on which existing models were trained.
    """

    def __init__(self, pseudo_candidates: bool = False, corrected: bool = False) -> None:
        self.pseudo_candidates, self.corrected = pseudo_candidates, corrected
        self._features = khalil.KhalilFeatures(as_ecole=not corrected)

    def before_reset(self, model: Model) -> None:
        """Forget the features of the last episode.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.
        """
        self._features = khalil.KhalilFeatures(as_ecole=not self.corrected)

    def extract(self, model: Model, done: bool) -> Khalil2016Obs | None:
        """Describe the current node's candidates.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        Khalil2016Obs or None
            `None` unless the model is being solved.
        """
        if model.stage != Stage.Solving:
            return None
        candidates = _candidates(model, self.pseudo_candidates)
        if isinstance(candidates, VariableCandidates):
            return Khalil2016Obs(self._features(candidates))
        features = _unknown(model, len(khalil.NAMES))
        if candidates is not None:  # these have no column: only values and pseudocosts are known
            features[candidates.indices] = 0.0
            gains = candidates.pseudocosts()[0].astype(float)
            for line, value, (down, up) in zip(
                candidates.indices, candidates.values, gains, strict=True
            ):
                khalil.fractionality(float(value % 1), down, up, features[line])
        return Khalil2016Obs(features)


def _program(model: Model) -> Program | None:
    with as_scip_error():
        return program(model.run.model) if model.stage < Stage.Solving else None


class MilpBipartite(Stateless):
    """The problem as a graph, before the solve.

    Parameters
    ----------
    normalize
        Scale the objective and each row to norm 1.
    """

    def __init__(self, normalize: bool = False) -> None:
        self.normalize = normalize

    def extract(self, model: Model, done: bool) -> MilpBipartiteObs | None:
        if (milp := _program(model)) is None:
            return None
        costs, values, sides = milp.costs, milp.values, milp.sides
        if self.normalize:
            norms = np.sqrt(np.bincount(milp.index[0], values**2, len(sides)))
            norms[norms == 0] = 1.0
            costs = costs / (np.linalg.norm(costs) or 1.0)
            values, sides = values / norms[milp.index[0]], sides / norms
        bounds = np.column_stack([milp.lower, milp.upper])
        kinds, finite = np.eye(len(variables.KINDS))[milp.kinds], np.isfinite(bounds)
        features = np.column_stack([costs, kinds, finite, np.where(finite, bounds, 0.0)])
        edges = coo_matrix(values, milp.index.view(np.uint64), [len(sides), len(costs)])
        return MilpBipartiteObs(features, sides[:, None], edges)


class Hutter2011(Stateless):
    """The instance features of Hutter et al. (2011), before the solve. One LP is solved."""

    def extract(self, model: Model, done: bool) -> Hutter2011Obs | None:
        if (milp := _program(model)) is None:
            return None
        run, original = model.run, model.stage == Stage.Problem
        sense, offset = (run.sense, run.model.getObjoffset()) if original else (1.0, 0.0)
        return Hutter2011Obs(hutter.features(milp, sense, offset, model.get_param("limits/time")))


class CandidateFeatures(Stateless):
    """The finite float32 features that branchlab's policies see, in the order of the action set.

    It serves any decision: variables, a formulation's own candidates, cuts, separator settings.

    Parameters
    ----------
    feature_set
        The name of the features; by default the decision's first set.
    """

    def __init__(self, feature_set: str | None = None) -> None:
        self.feature_set = feature_set

    def extract(self, model: Model, done: bool) -> np.ndarray | None:
        return None if model.decision is None else model.decision.features(self.feature_set)


class CandidateNames(Stateless):
    """Each candidate's name, in the order of the action set."""

    def extract(self, model: Model, done: bool) -> list[str] | None:
        return None if model.decision is None else model.decision.names()


class ExpertScores(Stateless):
    """The scores of the decision's expert, in the order of the action set; NaN where invalid."""

    def extract(self, model: Model, done: bool) -> np.ndarray | None:
        return None if model.decision is None else model.decision.expert()
