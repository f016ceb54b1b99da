"""Letting go of models that a user may still hold.

Such a model must not be freed. But a model and its Python plugins refer to each other, and the
garbage collector, which cannot see SCIP's memory, would let hundreds of them pile up.
"""

import gc
from weakref import WeakValueDictionary

from pyscipopt import Model

_TOLERATED = 8


class _Lingering:
    def __init__(self) -> None:
        self.models: WeakValueDictionary[int, Model] = WeakValueDictionary()
        self.really_held = 0


_lingering = _Lingering()


def let_go(model: Model) -> None:
    """Leave `model` to whoever else holds it, and to `sweep`."""
    _lingering.models[id(model)] = model


def sweep() -> None:
    """Collect garbage if several models were let go since the last time and are still there."""
    _lingering.really_held = min(_lingering.really_held, len(_lingering.models))
    if len(_lingering.models) >= _lingering.really_held + _TOLERATED:
        gc.collect()
        _lingering.really_held = len(_lingering.models)
