"""scikit-learn's estimators: compiled where that is possible, and otherwise run as they are.

Fitted estimators are told apart by their attributes, so that their libraries are not imported.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from branchlab.errors import InputError
from branchlab.files.store import Record, Store
from branchlab.models import archives
from branchlab.models.base import Model
from branchlab.models.boosting import import_lightgbm, safe_threads
from branchlab.models.dense import Dense
from branchlab.models.forest import LEAF, Forest, Nodes, from_booster, join_trees
from branchlab.models.lesson import YES, Lesson
from branchlab.models.settings import Fitting

_GOOD = 0.8
"""For a classifier, candidates with this share of the best score are the positive class."""
_SCORING = ("decision_function", "predict_proba", "predict", "final_estimator")
"""A stack has the methods of its default final estimator only when it is fitted."""
_PROBE_ROWS = 2000
_REHEARSAL_ROWS = 200
_HINT = "use parts of scikit-learn or LightGBM, or register a `branchlab.Model` that stores it"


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
        from sklearn.base import is_classifier

        estimator = _prepared(lesson)
        rows, good = lesson.rows(), YES if lesson.pointwise else _GOOD
        with _blaming(estimator, "cannot be trained"):
            classifies = is_classifier(estimator)
        target = (rows.quality >= good).astype(int) if classifies else rows.quality
        if len(target) > _REHEARSAL_ROWS:
            some = np.random.default_rng(0).choice(len(target), _REHEARSAL_ROWS, replace=False)
            _rehearse(estimator, rows.inputs[some], target[some])
        with _blaming(estimator, "cannot be trained"):
            estimator.fit(rows.inputs, target)
        return _storable(estimator, rows.inputs[:_PROBE_ROWS])

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        if hasattr(self.estimator, "decision_function"):
            return np.ravel(self.estimator.decision_function(inputs))
        if hasattr(self.estimator, "predict_proba"):
            return self.estimator.predict_proba(inputs)[:, -1]
        return np.ravel(self.estimator.predict(inputs))

    @cached_property
    def archive(self) -> bytes:
        return archives.pack(self.estimator)

    def save(self, store: Store) -> Record:
        return {"archive": store.put(np.frombuffer(self.archive, np.uint8))}

    @classmethod
    def load(cls, record: Record, store: Store, width: int) -> Self:
        return cls._of(store.get(record["archive"]).tobytes())

    @classmethod
    def _of(cls, archive: bytes) -> Self:
        model = cls(archives.unpack(archive))
        vars(model)["archive"] = archive  # packed again it could differ, and so would the digest
        return model


@contextmanager
def _blaming(estimator: Any, what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, AttributeError, ImportError, NotImplementedError) as error:
        raise InputError(f"{type(estimator).__name__} {what}: {error}") from error


def _prepared(lesson: Lesson) -> Any:
    """An unfitted copy of the estimator, with the settings' seed wherever it has none."""
    from sklearn.base import clone

    given = _named(lesson.settings) if lesson.given is None else lesson.given
    with _blaming(given, "cannot be trained"):
        estimator = clone(given)
        if not any(hasattr(estimator, method) for method in _SCORING):
            raise TypeError("it is neither a regressor nor a classifier")
    parameters = estimator.get_params()
    unseeded = (
        k for k, value in parameters.items() if k.endswith("random_state") and value is None
    )
    estimator.set_params(**dict.fromkeys(unseeded, lesson.settings.seed))
    for part in (estimator, *parameters.values()):
        if type(part).__module__.startswith("lightgbm.") and part.n_jobs is None:
            part.set_params(n_jobs=safe_threads())
    return estimator


def _rehearse(estimator: Any, inputs: np.ndarray, target: np.ndarray) -> None:
    """Refuse, before the long fit, what could not be stored. Only a fitted one shows that."""
    from sklearn.base import clone

    with warnings.catch_warnings(action="ignore"):
        try:
            small = clone(estimator).fit(inputs, target)
            Estimator(small)(inputs)
        except Exception:  # noqa: BLE001  (it may need more rows; if not, the real fit will say)
            return
        _storable(small, inputs)


def _storable(estimator: Any, probe: np.ndarray) -> Model:
    """The fitted estimator's model, which is sure to score the same when it has been loaded."""
    name = type(estimator).__name__
    with _blaming(estimator, "cannot score candidates"):
        if (scores := Estimator(estimator)(probe)).shape != (len(probe),):
            raise ValueError("it does not give one number for each")
        model = from_estimator(estimator, probe)
    if not isinstance(model, Estimator):
        return model
    try:
        again = Estimator._of(model.archive)(probe)
    except Exception as error:  # skops passes on whatever a part raises
        raise InputError(f"this {name} could not be saved and loaded: {error}; {_HINT}") from error
    if not np.allclose(again, scores, rtol=1e-5, equal_nan=True):
        raise InputError(f"this {name} scores otherwise once it is saved and loaded; {_HINT}")
    return model


def _named(settings: Fitting) -> Any:
    """The estimator that a config names. A config can name no code outside these libraries."""
    from sklearn.base import BaseEstimator

    name = settings.estimator or "sklearn.ensemble.HistGradientBoostingRegressor"
    module, _, class_name = name.rpartition(".")
    try:
        if module.partition(".")[0] not in ("sklearn", "lightgbm"):
            raise ImportError("it is not in sklearn or lightgbm")
        if module.startswith("lightgbm"):
            import_lightgbm()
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
