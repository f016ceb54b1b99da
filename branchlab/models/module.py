"""A user's own torch module as a model."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from branchlab.files.store import Record, Store
from branchlab.models.base import Model
from branchlab.models.dense import Dense
from branchlab.models.lesson import Lesson


@dataclass(frozen=True, eq=False)
class TorchModule(Model):
    """A torch module that maps `(candidates, inputs)` to one score for each candidate."""

    module: Any
    name = "torch"
    fits: ClassVar = {}

    @classmethod
    def fits_object(cls, given: Any) -> str | None:
        return "mlp" if callable(given) else None

    @classmethod
    def fit(cls, lesson: Lesson) -> Model:
        from branchlab.models.descent import fit_head

        return from_module(fit_head(lesson, ()))

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        import torch

        with torch.inference_mode():
            return self.module(torch.from_numpy(inputs)).reshape(-1).numpy()

    def save(self, store: Store) -> Record:
        return {"class": type(self.module).__qualname__, "weights": save_state(self.module, store)}

    @classmethod
    def load(cls, record: Record, store: Store, width: int) -> Self:
        if store.module is None:
            raise ValueError(
                f"it holds the weights of a {record['class']} but no code; "
                f"load it with load_policy(path, module={record['class']}(...))"
            )
        fresh = store.module if hasattr(store.module, "training") else store.module(width)
        return cls(load_state(fresh, record["weights"], store))


def from_module(module: Any) -> Model:
    """The compiled form if there is one."""
    module = module.cpu().eval()
    return Dense.from_module(module) or TorchModule(module)


def save_state(module: Any, store: Store) -> Record:
    return {key: store.put(value.cpu().numpy()) for key, value in module.state_dict().items()}


def load_state(module: Any, weights: Record, store: Store) -> Any:
    import torch

    module.load_state_dict({key: torch.from_numpy(store.get(at)) for key, at in weights.items()})
    return module.cpu().eval()
