"""Linear fits that see all their rows at once."""

import warnings

import numpy as np

from branchlab.models.lesson import Rows


def _centred(values: np.ndarray, group_sizes: np.ndarray) -> np.ndarray:
    """Only differences within a decision matter to a ranking."""
    starts = np.cumsum(group_sizes) - group_sizes
    means = (np.add.reduceat(values.astype(np.float64), starts).T / group_sizes).T
    return values - np.repeat(means, group_sizes, axis=0)


def fit_sparse_weights(rows: Rows, terms: int, pointwise: bool) -> np.ndarray:
    """At most `terms` nonzero weights, chosen by orthogonal matching pursuit."""
    from sklearn.linear_model import orthogonal_mp

    # Pointwise labels compare across decisions too.
    groups = np.array([len(rows.quality)]) if pointwise else rows.group_sizes
    inputs, target = _centred(rows.inputs, groups), _centred(rows.quality, groups)
    norms = np.maximum(np.linalg.norm(inputs, axis=0), 1e-9)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # fewer terms suffice
        weights = orthogonal_mp(inputs / norms, target, n_nonzero_coefs=min(terms, len(norms)))
    return weights / norms


def fit_convex_weights(rows: Rows) -> np.ndarray:
    """Non-negative weights with sum 1 whose combination of the inputs best follows the expert."""
    from scipy.optimize import nnls

    sizes = rows.group_sizes
    weights, _ = nnls(_centred(rows.inputs, sizes), _centred(rows.quality, sizes))
    return weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))


def fit_link(scores: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
    """Platt's scaling: the slope and offset under which a logistic of scores is their chance.

    The slope stays positive, so that the order of the scores is kept whatever the labels are.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    mean, spread = float(scores.mean()), max(float(scores.std()), 1e-9)
    standard, positives = (scores.astype(np.float64) - mean) / spread, labels.sum()
    # Targets just short of 0 and 1 keep the slope finite where the scores separate the labels.
    low, high = 1 / (len(labels) - positives + 2), (positives + 1) / (positives + 2)
    targets = low + labels * (high - low)

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        logits = line[0] * standard + line[1]
        errors = expit(logits) - targets
        value = np.mean(np.logaddexp(0, logits) - targets * logits)
        return float(value), np.array([np.mean(errors * standard), errors.mean()])

    slope, offset = minimize(loss, [1.0, 0.0], jac=True, bounds=[(1e-3, None), (None, None)]).x
    return float(slope / spread), float(offset - slope * mean / spread)
