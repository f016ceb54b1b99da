"""scikit-learn's estimators: compiled where that is possible, and otherwise run as they are.

Fitted estimators are told apart by their attributes, so that their libraries are not imported.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from branchlab.errors import InputError
from branchlab.files.store import Record, Store
from branchlab.models.base import Model
from branchlab.models.dense import Dense
from branchlab.models.forest import LEAF, Forest, Nodes, from_booster, join_trees
from branchlab.models.lesson import YES, Lesson
from branchlab.models.settings import Fitting

_GOOD = 0.8
"""For a classifier, candidates with this share of the best score are the positive class."""
_PROBE_ROWS = 2000
_NEIGHBOUR_SEARCH = ("sklearn.neighbors._", "sklearn.metrics._dist_metrics.")


@dataclass(frozen=True, eq=False)
class Estimator(Model):
    """A fitted scikit-learn estimator that scores through its own Python methods."""

    estimator: Any
    name = "skops"
    fits: ClassVar = {"sklearn": "none"}

    @classmethod
    def fits_object(cls, given: Any) -> str | None:
        return "sklearn" if hasattr(given, "fit") else None

    @classmethod
    def fit(cls, lesson: Lesson) -> Model:
        """A regressor learns each candidate's quality; a classifier, which are the good ones."""
        from sklearn.base import clone, is_classifier
        from sklearn.utils._param_validation import InvalidParameterError

        settings = lesson.settings
        estimator = clone(_named(settings) if lesson.given is None else lesson.given)
        parameters = estimator.get_params()
        unseeded = (
            k for k, value in parameters.items() if k.endswith("random_state") and value is None
        )
        estimator.set_params(**dict.fromkeys(unseeded, settings.seed))
        rows, good = lesson.rows(), YES if lesson.pointwise else _GOOD
        target = (rows.quality >= good).astype(int) if is_classifier(estimator) else rows.quality
        try:
            estimator.fit(rows.inputs, target)
        except InvalidParameterError as error:
            raise InputError(str(error)) from None
        return from_estimator(estimator, rows.inputs[:_PROBE_ROWS])

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        if hasattr(self.estimator, "decision_function"):
            return np.ravel(self.estimator.decision_function(inputs))
        if hasattr(self.estimator, "predict_proba"):
            return self.estimator.predict_proba(inputs)[:, -1]
        return np.ravel(self.estimator.predict(inputs))

    def save(self, store: Store) -> Record:
        import skops.io

        return {"archive": store.put(np.frombuffer(skops.io.dumps(self.estimator), np.uint8))}

    @classmethod
    def load(cls, record: Record, store: Store, width: int) -> Self:
        """skops builds only the types that it trusts; neighbour search needs a few more."""
        import skops.io

        archive = store.get(record["archive"]).tobytes()
        data_structures = [
            name
            for name in skops.io.get_untrusted_types(data=archive)
            if name.startswith(_NEIGHBOUR_SEARCH)
            and name.endswith(("Tree", "Distance64", "Distance32"))
        ]
        return cls(skops.io.loads(archive, trusted=data_structures))


def _named(settings: Fitting) -> Any:
    """The estimator that a config names. A config can name no code outside these libraries."""
    from sklearn.base import BaseEstimator

    name = settings.estimator or "sklearn.ensemble.HistGradientBoostingRegressor"
    module, _, class_name = name.rpartition(".")
    try:
        if module.partition(".")[0] not in ("sklearn", "lightgbm"):
            raise ImportError("it is not in sklearn or lightgbm")
        kind = getattr(import_module(module), class_name)
        if not (isinstance(kind, type) and issubclass(kind, BaseEstimator)):
            raise TypeError("it is not an estimator class")
        return kind(**settings.options)
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(f"cannot make the estimator '{name}': {error}") from None


def from_estimator(estimator: Any, probe: np.ndarray) -> Model:
    """The compiled form if there is one that ranks the inputs `probe` as the estimator does.

    The comparison is what makes subclasses, link functions and unusual options safe.
    """
    plain = Estimator(estimator)
    compiled = _compile(estimator, probe.shape[1])
    if compiled is None:
        return plain
    expected = plain(probe)[np.argsort(compiled(probe))]
    tolerance = 1e-4 * max(np.ptp(expected), 1e-6)
    return compiled if np.all(np.diff(expected) > -tolerance) else plain


def _compile(estimator: Any, width: int) -> Dense | Forest | None:
    if hasattr(estimator, "booster_"):
        return from_booster(estimator.booster_)
    if hasattr(estimator, "coefs_"):
        layers = list(zip(estimator.coefs_, estimator.intercepts_, strict=True))
        return Dense.from_layers(layers, estimator.activation)
    if isinstance(getattr(estimator, "coef_", None), np.ndarray) and estimator.coef_.size == width:
        bias = np.ravel(getattr(estimator, "intercept_", 0.0))
        return Dense.from_layers([(estimator.coef_.reshape(-1, 1), bias)])
    if hasattr(estimator, "_predictors"):
        return join_trees(_histogram_nodes(stage[0].nodes) for stage in estimator._predictors)
    members = getattr(estimator, "estimators_", [estimator])
    trees = members.ravel() if isinstance(members, np.ndarray) else members
    if all(hasattr(tree, "tree_") for tree in trees):
        weight = getattr(estimator, "learning_rate", 1 / len(trees))
        return join_trees(_tree_nodes(tree.tree_, weight) for tree in trees)
    return None


def _tree_nodes(tree: Any, weight: float) -> Nodes:
    leaf = tree.children_left < 0
    return (
        np.where(leaf, LEAF, tree.feature),
        np.where(leaf, weight * tree.value[:, 0, -1], tree.threshold),
        tree.children_left,
        tree.children_right,
    )


def _histogram_nodes(nodes: np.ndarray) -> Nodes:
    leaf = nodes["is_leaf"].astype(bool)
    return (
        np.where(leaf, LEAF, nodes["feature_idx"]),
        np.where(leaf, nodes["value"], nodes["num_threshold"]),
        nodes["left"],
        nodes["right"],
    )
