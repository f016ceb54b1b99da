"""Training with LightGBM."""

import sys
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from branchlab.errors import BranchlabError, InputError, unknown
from branchlab.models.lesson import Lesson, Rows

_GRADES = 5
_DEFAULTS = {
    "num_leaves": 15,
    "learning_rate": 0.1,
    "num_iterations": 300,
    "early_stopping_round": 30,
    "deterministic": True,
    "verbosity": -1,
}
_LOSSES = {"training": "train_loss", "valid": "valid_loss"}
_REFUSED = {
    "categorical_feature": "no input is a category",
    "num_class": "a candidate has one score",
}


def import_lightgbm() -> Any:
    """The module, whose wheel does not bring the OpenMP library that it needs."""
    try:
        return import_module("lightgbm")
    except OSError as error:
        cure = "`brew install libomp`" if sys.platform == "darwin" else "the package libgomp"
        raise BranchlabError(f"LightGBM cannot be loaded; it needs {cure}: {error}") from None


def safe_threads() -> int | None:
    """1 on macOS, where the threads of LightGBM's OpenMP are reported to crash beside torch's."""
    return 1 if sys.platform == "darwin" else None


def _by_main_name(options: Mapping[str, Any]) -> dict[str, Any]:
    """LightGBM silently drops an unknown option, and an alias of one that we set."""
    aliases = import_lightgbm().basic._ConfigAliases._get_all_param_aliases()
    main = {alias: name for name, others in aliases.items() for alias in (name, *others)}
    given: dict[str, str] = {}
    for option in options:
        if option not in main:
            raise unknown("option of LightGBM", option, main)
        if main[option] in _REFUSED:
            raise InputError(f"LightGBM's '{option}' does not apply: {_REFUSED[main[option]]}")
        if (first := given.setdefault(main[option], option)) != option:
            raise InputError(f"'{first}' and '{option}' are the same option of LightGBM")
    return {name: options[option] for name, option in given.items()}


def boost(lesson: Lesson) -> Any:
    """LambdaMART on grades of quality; on pointwise labels, boosting of their cross-entropy."""
    lightgbm, options = import_lightgbm(), _by_main_name(lesson.settings.options)

    def dataset(rows: Rows, **reference: Any) -> Any:
        if lesson.pointwise:
            return lightgbm.Dataset(rows.inputs, rows.quality, **reference)
        grades = np.minimum(rows.quality * _GRADES, _GRADES - 1).astype(int)
        return lightgbm.Dataset(rows.inputs, grades, group=rows.group_sizes, **reference)

    def record(state: Any) -> None:
        losses: dict[str, float] = {}
        for part, _, value, higher_is_better, *_ in state.evaluation_result_list:
            losses.setdefault(_LOSSES[part], float(1 - value if higher_is_better else value))
        lesson.curve.append({"step": state.iteration + 1, **losses})

    ranking = {"objective": "lambdarank", "eval_at": [3]}
    parameters = {
        **({"objective": "cross_entropy"} if lesson.pointwise else ranking),
        **_DEFAULTS,
        "seed": lesson.settings.seed,
        "force_col_wise": not options.get("force_row_wise"),
        "num_threads": safe_threads() or 0,
        **options,
    }
    training = dataset(lesson.rows())
    held_out = dataset(lesson.rows(held_out=True), reference=training)
    try:
        return lightgbm.train(
            parameters,
            training,
            valid_sets=[training, held_out],
            valid_names=["training", "valid"],
            callbacks=[record],
        )
    except (lightgbm.basic.LightGBMError, ValueError, TypeError) as error:
        raise InputError(f"LightGBM cannot train with these options: {error}") from None
