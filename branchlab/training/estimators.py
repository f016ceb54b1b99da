"""Trainers that see all their rows at once: scikit-learn, LambdaMART and sparse linear models."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from branchlab.errors import InputError
from branchlab.policies.compiled import Dense, Forest
from branchlab.policies.conversion import Model, from_booster, from_estimator
from branchlab.training.batches import Rows
from branchlab.training.settings import Training

_GOOD = 0.8
"""For a classifier, candidates with this share of the best score are the positive class."""
_GRADES = 5
_PROBE_ROWS = 2000


def named_estimator(settings: Training) -> Any:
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


def fit_estimator(estimator: Any, rows: Rows, seed: int) -> Model:
    """A regressor learns each candidate's share of the best score; a classifier, the good ones."""
    from sklearn.base import clone, is_classifier
    from sklearn.utils._param_validation import InvalidParameterError

    estimator = clone(estimator)
    parameters = estimator.get_params()
    unseeded = (
        k for k, value in parameters.items() if k.endswith("random_state") and value is None
    )
    estimator.set_params(**dict.fromkeys(unseeded, seed))
    target = (rows.quality >= _GOOD).astype(int) if is_classifier(estimator) else rows.quality
    try:
        estimator.fit(rows.inputs, target)
    except InvalidParameterError as error:
        raise InputError(str(error)) from None
    return from_estimator(estimator, rows.inputs[:_PROBE_ROWS])


def fit_lambdamart(
    train: Rows, valid: Rows, settings: Training
) -> tuple[Forest, list[dict[str, float]]]:
    import lightgbm

    def dataset(rows: Rows, **reference: Any) -> lightgbm.Dataset:
        grades = np.minimum(rows.quality * _GRADES, _GRADES - 1).astype(int)
        return lightgbm.Dataset(rows.inputs, grades, group=rows.group_sizes, **reference)

    parameters = {
        "objective": "lambdarank",
        "eval_at": [3],
        "num_leaves": 15,
        "learning_rate": 0.1,
        "num_iterations": 300,
        "early_stopping_round": 30,
        "seed": settings.seed,
        "deterministic": True,
        "force_col_wise": True,
        "verbosity": -1,
        **settings.options,
    }
    history: dict[str, dict[str, list[float]]] = {}
    training = dataset(train)
    booster = lightgbm.train(
        parameters,
        training,
        valid_sets=[training, dataset(valid, reference=training)],
        valid_names=["training", "valid"],
        callbacks=[lightgbm.record_evaluation(history)],
    )
    gains = (next(iter(history[part].values())) for part in ("training", "valid"))
    curve = [
        {"step": step, "train_loss": 1 - float(on_train), "valid_loss": 1 - float(on_valid)}
        for step, (on_train, on_valid) in enumerate(zip(*gains, strict=True), start=1)
    ]
    return from_booster(booster), curve


def _centred(values: np.ndarray, group_sizes: np.ndarray) -> np.ndarray:
    """Only differences within a decision matter to a ranking."""
    starts = np.cumsum(group_sizes) - group_sizes
    means = (np.add.reduceat(values.astype(np.float64), starts).T / group_sizes).T
    return values - np.repeat(means, group_sizes, axis=0)


def fit_sparse_linear(rows: Rows, terms: int) -> Dense:
    """At most `terms` inputs, chosen by orthogonal matching pursuit."""
    from sklearn.linear_model import orthogonal_mp

    inputs = _centred(rows.inputs, rows.group_sizes)
    norms = np.maximum(np.linalg.norm(inputs, axis=0), 1e-9)
    target = _centred(rows.quality, rows.group_sizes)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # fewer terms suffice
        weights = orthogonal_mp(inputs / norms, target, n_nonzero_coefs=min(terms, len(norms)))
    return Dense.from_layers([((weights / norms)[:, None], np.zeros(1))])


def fit_convex_weights(rows: Rows) -> np.ndarray:
    """Non-negative weights with sum 1 whose combination of the inputs best follows the expert."""
    from scipy.optimize import nnls

    sizes = rows.group_sizes
    weights, _ = nnls(_centred(rows.inputs, sizes), _centred(rows.quality, sizes))
    return weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))
