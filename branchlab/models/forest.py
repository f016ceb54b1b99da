"""Sums of decision trees as plain arrays, evaluated by a kernel inside the solve."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from branchlab.files.store import Record, Store
from branchlab.jit import kernel
from branchlab.models.base import Model
from branchlab.models.lesson import Lesson, Rows

LEAF = -1
_GRADES = 5

Nodes = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""One tree as `feature, value, left, right`."""


@kernel
def _sum_of_trees(
    inputs: np.ndarray,
    roots: np.ndarray,
    feature: np.ndarray,
    value: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
) -> np.ndarray:
    scores = np.zeros(len(inputs))
    for root in roots:
        for i in range(len(inputs)):
            node = root
            while feature[node] != LEAF:
                node = left[node] if inputs[i, feature[node]] <= value[node] else right[node]
            scores[i] += value[node]
    return scores


@dataclass(frozen=True, eq=False)
class Forest(Model):
    """A sum of decision trees. `value` is a leaf's score, and elsewhere the largest input that
    goes left. Children come after their parent."""

    roots: np.ndarray
    feature: np.ndarray
    value: np.ndarray
    left: np.ndarray
    right: np.ndarray
    name = "forest"
    fits: ClassVar = {"lambdamart": "none"}

    @classmethod
    def fit(cls, lesson: Lesson) -> "Forest":
        return from_booster(_boost(lesson))

    def check(self, width: int) -> None:
        """Kernels do not check bounds, so a model from a file has to pass this."""
        size = len(self.feature)
        if any(part.shape != (size,) for part in (self.feature, self.value, self.left, self.right)):
            raise ValueError("the arrays of the trees differ in length")
        inner = np.flatnonzero(self.feature != LEAF)
        in_range = [
            (self.roots >= 0) & (self.roots < size),
            (self.feature >= LEAF) & (self.feature < width),
            *((side[inner] > inner) & (side[inner] < size) for side in (self.left, self.right)),
        ]
        if not all(part.all() for part in in_range):
            raise ValueError("a tree refers to a node or an input that does not exist")

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return _sum_of_trees(inputs, self.roots, self.feature, self.value, self.left, self.right)

    def save(self, store: Store) -> Record:
        return {part.name: store.put(getattr(self, part.name)) for part in fields(self)}

    @classmethod
    def load(cls, record: Record, store: Store, width: int) -> Self:
        types = {part.name: np.int32 for part in fields(cls)} | {"value": np.float64}
        model = cls(*(store.get(record[name], dtype).ravel() for name, dtype in types.items()))
        model.check(width)
        return model


def from_booster(booster: Any) -> Forest:
    """A LightGBM booster, up to its best iteration."""

    def nodes(root: dict[str, Any]) -> Nodes:
        queue, rows = [root], []
        for node in queue:
            if "split_feature" in node:
                rows.append((node["split_feature"], node["threshold"], len(queue), len(queue) + 1))
                queue += [node["left_child"], node["right_child"]]
            else:
                rows.append((LEAF, node["leaf_value"], 0, 0))
        feature, value, left, right = np.array(rows).T
        return feature, value, left, right

    return join_trees(nodes(tree["tree_structure"]) for tree in booster.dump_model()["tree_info"])


def join_trees(trees: Iterable[Nodes]) -> Forest:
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


def _boost(lesson: Lesson) -> Any:
    """LambdaMART on grades of quality; on pointwise labels, boosting of their cross-entropy."""
    import lightgbm

    settings = lesson.settings

    def dataset(rows: Rows, **reference: Any) -> lightgbm.Dataset:
        if lesson.pointwise:
            return lightgbm.Dataset(rows.inputs, rows.quality, **reference)
        grades = np.minimum(rows.quality * _GRADES, _GRADES - 1).astype(int)
        return lightgbm.Dataset(rows.inputs, grades, group=rows.group_sizes, **reference)

    ranking = {"objective": "lambdarank", "eval_at": [3]}
    parameters = {
        **({"objective": "cross_entropy"} if lesson.pointwise else ranking),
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
    training = dataset(lesson.rows())
    booster = lightgbm.train(
        parameters,
        training,
        valid_sets=[training, dataset(lesson.rows(held_out=True), reference=training)],
        valid_names=["training", "valid"],
        callbacks=[lightgbm.record_evaluation(history)],
    )
    metrics = np.array([next(iter(history[part].values())) for part in ("training", "valid")])
    losses = metrics if lesson.pointwise else 1 - metrics
    lesson.curve += [
        {"step": step, "train_loss": on_train, "valid_loss": on_valid}
        for step, (on_train, on_valid) in enumerate(losses.T.tolist(), start=1)
    ]
    return booster
