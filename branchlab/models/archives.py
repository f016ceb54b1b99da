"""A fitted estimator as a skops archive, from which only known types are built."""

import io
import json
from collections.abc import Iterator
from importlib import import_module
from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np

_SCHEMA = "schema.json"

# skops trusts estimators and arrays. These parts of them also do nothing but hold and compute.
_CLASSES_OF = (
    "sklearn._loss.",
    "sklearn.calibration.",
    "sklearn.ensemble._hist_gradient_boosting.",
    "sklearn.gaussian_process.",
    "sklearn.metrics._dist_metrics.",
    "sklearn.metrics._scorer.",
    "sklearn.model_selection._split.",
    "sklearn.neighbors._ball_tree.",
    "sklearn.neighbors._kd_tree.",
    "sklearn.neural_network._stochastic_optimizers.",
    "sklearn.utils._metadata_requests.",
)
_FUNCTIONS_OF = (
    "sklearn.feature_selection._mutual_info.",
    "sklearn.feature_selection._univariate_selection.",
    "sklearn.metrics._classification.",
    "sklearn.metrics._ranking.",
    "sklearn.metrics._regression.",
)
_OTHERS = {
    "collections.OrderedDict",
    "lightgbm.basic.Booster",
    "lightgbm.sklearn.LGBMClassifier",
    "lightgbm.sklearn.LGBMRegressor",
    "numpy.dtype",
    "numpy.mean",
    "scipy._lib.array_api_compat.numpy._aliases.asarray",
    "scipy.interpolate._bsplines.BSpline",
    "sklearn.compose._column_transformer._RemainderColsList",
    "sklearn.tree._tree.Tree",
    "sklearn.utils._bunch.Bunch",
}


def pack(estimator: Any) -> bytes:
    """The same bytes for the same estimator: skops names its parts by their addresses."""
    import skops.io

    numbers: dict[int, int] = {}
    files: dict[str, str] = {}

    def renamed(node: dict[str, Any]) -> dict[str, Any]:
        if isinstance(node.get("__id__"), int):
            node["__id__"] = numbers.setdefault(node["__id__"], len(numbers) + 1)
        if isinstance(name := node.get("file"), str):
            node["file"] = files.setdefault(name, f"{len(files)}.{name.rpartition('.')[2]}")
        return node

    packed = io.BytesIO()
    with ZipFile(io.BytesIO(skops.io.dumps(estimator))) as old, ZipFile(packed, "w") as new:
        schema = json.loads(old.read(_SCHEMA), object_hook=renamed)
        new.writestr(ZipInfo(_SCHEMA), json.dumps(schema))
        for name, number in files.items():
            new.writestr(ZipInfo(number), old.read(name))
    return packed.getvalue()


def unpack(archive: bytes) -> Any:
    """The estimator. Raises `ValueError` if it names an unknown type, or has an unsound tree."""
    import skops.io

    further = skops.io.get_untrusted_types(data=archive)
    if refused := [name for name in further if not _is_known(name)]:
        raise ValueError(f"it needs {', '.join(refused)}, and policy files hold no code")
    estimator = skops.io.loads(archive, trusted=further)
    for part, width in _parts(estimator, 0, set()):
        _check_tree(part, width)
    return estimator


def _is_known(name: str) -> bool:
    if not name.startswith(_CLASSES_OF + _FUNCTIONS_OF):
        return name in _OTHERS
    module, _, attribute = name.rpartition(".")
    if not all(part.isidentifier() and part != "tests" for part in name.split(".")):
        return False
    try:
        found = getattr(import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    # A module also has the names that it imports, from anywhere.
    is_its_own = getattr(found, "__module__", None) == module
    return is_its_own and isinstance(found, type) == name.startswith(_CLASSES_OF)


def _parts(value: Any, width: int, seen: set[int]) -> Iterator[tuple[Any, int]]:
    """Each object in `value`, with the number of inputs of the estimator that holds it."""
    if id(value) in seen or isinstance(value, type):
        return
    seen.add(id(value))
    yield value, width
    if isinstance(value, np.ndarray):
        inner = list(value.flat) if value.dtype == object else []
    elif isinstance(value, list | tuple | set):
        inner = list(value)
    else:
        attributes = value if isinstance(value, dict) else getattr(value, "__dict__", {})
        inner, width = list(attributes.values()), attributes.get("n_features_in_", width)
    for part in inner:
        yield from _parts(part, width, seen)


def _check_tree(part: Any, width: int) -> None:
    """scikit-learn follows a tree's indices unchecked, which is why skops does not trust them."""
    if type(part).__name__ == "Tree":
        if not 0 < part.node_count <= part.capacity:
            raise ValueError("a tree has lost its nodes")
        left, right, feature = part.children_left, part.children_right, part.feature
        inner = np.flatnonzero(left != -1)
    elif type(part).__name__ == "TreePredictor":
        left, right, feature = (part.nodes[key] for key in ("left", "right", "feature_idx"))
        inner = np.flatnonzero(part.nodes["is_leaf"] == 0)
    else:
        return
    in_range = [
        (feature[inner] >= 0) & (feature[inner] < width),
        *((side[inner] > inner) & (side[inner] < len(side)) for side in (left, right)),
    ]
    if not (len(left) and all(flags.all() for flags in in_range)):
        raise ValueError("a tree refers to a node or an input that does not exist")
