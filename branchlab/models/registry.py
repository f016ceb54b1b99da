"""Finding a type of model by its name in a file, or by what `train` was given."""

from collections.abc import Mapping
from typing import Any

from branchlab.errors import InputError
from branchlab.files.store import Record, Store
from branchlab.models.base import Model
from branchlab.plugins import Registry

_BUILT_IN = {
    "dense": "branchlab.models.dense:Dense",
    "forest": "branchlab.models.forest:Forest",
    "linear-forest": "branchlab.models.forest:LinearForest",
    "skops": "branchlab.models.estimator:Estimator",
    "graph": "branchlab.models.graph:GraphNetwork",
    "torch": "branchlab.models.module:TorchModule",
}


def _adopt(model: Any) -> tuple[str, type[Model]]:
    if not (isinstance(model, type) and issubclass(model, Model) and hasattr(model, "name")):
        raise InputError(f"{model!r} is not a subclass of branchlab.Model with a `name`")
    if model.__abstractmethods__:
        raise InputError(f"{model.__name__} lacks the method `{min(model.__abstractmethods__)}`")
    return model.name, model


MODELS = Registry("type of model", "branchlab.models", _BUILT_IN, _adopt)


def register_model(model: type[Model]) -> None:
    """Make a type of model of your own known to `train`, to configs and to policy files.

    An installed package can offer it under the entry-point group `branchlab.models` instead.

    Parameters
    ----------
    model
        A subclass of `Model`. It replaces an earlier one of its name, but no built-in one.

    Examples
    --------
    >>> branchlab.register_model(LeastSquares)
    >>> policy = branchlab.train(data, "least-squares")
    """
    name, _ = _adopt(model)
    for taken in fitted_by(model):
        if (owner := model_for(taken)) is not None and owner.name != name:
            raise InputError(f"the model '{taken}' exists already; choose another name")
    MODELS.register(model)


def fitted_by(model: type[Model]) -> Mapping[str, str]:
    """The names that `train` takes for a type, and the graphs that each needs."""
    return {model.name: "none"} if model.fits is None else model.fits


def model_for(name: str) -> type[Model] | None:
    return next((model for model in MODELS if name in fitted_by(model)), None)


def model_for_object(given: Any) -> tuple[type[Model], str]:
    """The type that fits an object, and the name under which it does. Outside types go first."""
    outside_first = sorted(MODELS, key=lambda model: model.name in MODELS.built_in)
    for model in outside_first:
        if (name := model.fits_object(given)) is not None:
            return model, name
    raise InputError(f"a {type(given).__name__} is not a model's name, an estimator or a module")


def save_model(model: Model, store: Store) -> Record:
    if not isinstance(model, Model):
        raise InputError(f"a model of type {type(model).__name__} cannot be saved")
    return {**model.save(store), "type": model.name}


def load_model(record: Record, store: Store, width: int) -> Model:
    return MODELS[str(record["type"])].load(record, store, width)
