"""The options of training: those of the model, and those of the rule that is made of it."""

from typing import Any

from pydantic import Field, field_validator

from branchlab.decisions.options import RuleOptions
from branchlab.decisions.registry import KINDS
from branchlab.errors import unknown
from branchlab.models.registry import MODELS, fitted_by, model_for
from branchlab.models.settings import Fitting


class Training(RuleOptions, Fitting):
    """What to fit, and how.

    Attributes
    ----------
    keep, max_parallelism
        Short for these keys of `rule`, where the rule has them. For cut selection: the largest
        share of a round's cuts to keep, and their largest cosine.
    """

    keep: float = Field(1.0, gt=0, le=1)
    max_parallelism: float = Field(0.1, ge=0, le=1)

    @field_validator("model")
    @classmethod
    def _is_known(cls, given: str) -> str:
        for name in (given, given.strip().lower()):
            if model_for(name) or any(name in kind.trainers for kind in KINDS):
                return name
        raise unknown("model", given, model_names())

    def shorthands(self) -> dict[str, Any]:
        return {"keep": self.keep, "max_parallelism": self.max_parallelism}


def model_names() -> list[str]:
    """All that `model` can be: what a type of model fits, and each kind's own trainers."""
    general = [name for model in MODELS for name in fitted_by(model)]
    return general + [name for kind in KINDS for name in kind.trainers]
