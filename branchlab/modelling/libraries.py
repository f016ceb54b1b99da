"""Telling which library a model is from, without importing any."""

from importlib import import_module
from typing import Any

from branchlab.modelling.own_model import OwnModel

_ADAPTERS = {
    ("pyscipopt", "Model"): "own_model:OwnModel",
    ("pyomo", "BlockData"): "pyomo_models:PyomoModel",
    ("pyomo", "IBlock"): "pyomo_models:PyomoModel",
    ("pulp", "LpProblem"): "pulp_models:PulpModel",
    ("cvxpy", "Problem"): "cvxpy_models:CvxpyModel",
}


def _adapter(thing: Any) -> str | None:
    classes = ((cls.__module__.partition(".")[0], cls.__name__) for cls in type(thing).__mro__)
    return next(filter(None, map(_ADAPTERS.get, classes)), None)


def is_model(thing: Any) -> bool:
    return _adapter(thing) is not None


def adapt(model: Any) -> OwnModel:
    """The adapter of something for which `is_model` holds."""
    module, _, name = str(_adapter(model)).partition(":")
    return getattr(import_module(f"branchlab.modelling.{module}"), name)(model)
