"""A user's model as the text of a file, which can go to other processes and machines."""

import warnings
from dataclasses import dataclass
from typing import Any

from pyscipopt import Model

from branchlab.errors import InputError
from branchlab.modelling.libraries import adapt
from branchlab.scip.copying import own_plugins
from branchlab.scip.models import Parameters
from branchlab.scip.packing import changed_parameters, problem_text

SUFFIX = ".cip"
"""SCIP's own format, the only one that holds all of its constraints."""

_NOT_FOR_WORKERS = ("display/", "visual/", "misc/catchctrlc")


@dataclass(frozen=True)
class Export:
    """A model's name and file, and those of its parameters that are not SCIP's defaults."""

    name: str
    content: bytes
    parameters: Parameters


def export(source: Any) -> Export:
    """Refuses a model whose file would be another problem."""
    with adapt(source) as own:
        model, name = own.model, own.model.getProbName()
        if (loss := _loss(model)) is not None:
            raise InputError(
                f"the model '{name}' cannot be sent to a worker: {loss}. `solve` and `attach` take "
                "it as it is; to collect, evaluate or tune, build it in a family's formulation"
            )
        if not all(row.isInitial() for row in model.getConss(False) if row.isLinear()):
            message = f"the model '{name}': in a worker, all of its rows are in the first LP"
            warnings.warn(message, stacklevel=1)
        changed = changed_parameters(model).items()
        kept = {key: value for key, value in changed if not key.startswith(_NOT_FOR_WORKERS)}
        return Export(name, problem_text(model), kept)


def _loss(model: Model) -> str | None:
    for kind, name in own_plugins(model):
        if name.startswith("branchlab"):
            return "a policy is attached to it"
        return f"its {kind} '{name}' is Python code, which no file holds"
    if not model.getNVars(False):
        return "it has no variables"
    if not model.isInfinity(abs(model.getObjlimit())):
        return "no file holds its objective limit"
    for row in model.getConss(False):
        if row.isModifiable() or not row.isChecked():
            return f"no file can say that its constraint '{row.name}' is modifiable or unchecked"
    return None
