"""From trained scikit-learn, LightGBM and torch models to compiled ones.

Models are told apart by their attributes, so that none of these libraries is imported here.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from branchlab.policies.compiled import LEAF, Dense, Forest

Model = Callable[[np.ndarray], np.ndarray]
"""From the inputs of a decision's candidates to their scores."""

_Nodes = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""One tree as `feature, value, left, right`."""


@dataclass(frozen=True, eq=False)
class Estimator:
    """A fitted scikit-learn estimator that scores through its own Python methods."""

    estimator: Any

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        if hasattr(self.estimator, "decision_function"):
            return np.ravel(self.estimator.decision_function(inputs))
        if hasattr(self.estimator, "predict_proba"):
            return self.estimator.predict_proba(inputs)[:, -1]
        return np.ravel(self.estimator.predict(inputs))


@dataclass(frozen=True, eq=False)
class TorchModule:
    """A torch module that maps `(candidates, inputs)` to one score for each candidate."""

    module: Any

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        import torch

        with torch.inference_mode():
            return self.module(torch.from_numpy(inputs)).reshape(-1).numpy()


def from_module(module: Any) -> Model:
    """A `Sequential` of `Linear` layers with one kind of activation between them is compiled."""
    module = module.cpu().eval()
    parts = list(module) if type(module).__name__ == "Sequential" else [module]
    parts = [part for part in parts if type(part).__name__ != "Dropout"]
    activations = {"ReLU": "relu", "Tanh": "tanh", "Sigmoid": "logistic"}
    between = {activations.get(type(part).__name__) for part in parts[1::2]}
    linear = len(parts) % 2 and all(type(part).__name__ == "Linear" for part in parts[::2])
    if not linear or None in between or len(between) > 1:
        return TorchModule(module)
    layers = [
        (
            part.weight.detach().numpy().T,
            np.zeros(part.out_features) if part.bias is None else part.bias.detach().numpy(),
        )
        for part in parts[::2]
    ]
    return Dense.from_layers(layers, next(iter(between), None) or "relu")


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
        return _join(_histogram_nodes(stage[0].nodes) for stage in estimator._predictors)
    members = getattr(estimator, "estimators_", [estimator])
    trees = members.ravel() if isinstance(members, np.ndarray) else members
    if all(hasattr(tree, "tree_") for tree in trees):
        weight = getattr(estimator, "learning_rate", 1 / len(trees))
        return _join(_tree_nodes(tree.tree_, weight) for tree in trees)
    return None


def _tree_nodes(tree: Any, weight: float) -> _Nodes:
    leaf = tree.children_left < 0
    return (
        np.where(leaf, LEAF, tree.feature),
        np.where(leaf, weight * tree.value[:, 0, -1], tree.threshold),
        tree.children_left,
        tree.children_right,
    )


def _histogram_nodes(nodes: np.ndarray) -> _Nodes:
    leaf = nodes["is_leaf"].astype(bool)
    return (
        np.where(leaf, LEAF, nodes["feature_idx"]),
        np.where(leaf, nodes["value"], nodes["num_threshold"]),
        nodes["left"],
        nodes["right"],
    )


def from_booster(booster: Any) -> Forest:
    """A LightGBM booster, up to its best iteration."""

    def nodes(root: dict[str, Any]) -> _Nodes:
        queue, rows = [root], []
        for node in queue:
            if "split_feature" in node:
                rows.append((node["split_feature"], node["threshold"], len(queue), len(queue) + 1))
                queue += [node["left_child"], node["right_child"]]
            else:
                rows.append((LEAF, node["leaf_value"], 0, 0))
        feature, value, left, right = np.array(rows).T
        return feature, value, left, right

    return _join(nodes(tree["tree_structure"]) for tree in booster.dump_model()["tree_info"])


def _join(trees: Iterable[_Nodes]) -> Forest:
    feature, value, left, right = zip(*trees, strict=True)
    sizes = [len(part) for part in feature]
    roots = np.cumsum([0, *sizes[:-1]])
    offset = np.repeat(roots, sizes)
    return Forest(
        roots.astype(np.int32),
        np.concatenate(feature).astype(np.int32),
        np.concatenate(value).astype(np.float64),
        (np.concatenate(left) + offset).astype(np.int32),
        (np.concatenate(right) + offset).astype(np.int32),
    )
