"""Features of a whole problem, before it is solved."""

import numpy as np
from pyscipopt import Model

from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import INT, PTR, declare
from branchlab.scip.library import address
from branchlab.scip.variables import cost

_variables = declare("SCIPgetOrigVars", PTR, PTR)
_variable_count = declare("SCIPgetNOrigVars", INT, PTR)
_constraints = declare("SCIPgetOrigConss", PTR, PTR)
_constraint_count = declare("SCIPgetNOrigConss", INT, PTR)

NAMES = (
    "log_variables",
    "log_rows",
    "log_nonzeros",
    "binary_share",
    "integer_share",
    "density",
    "row_length_mean",
    "row_length_spread",
    "pair_row_share",
    "objective_density",
    "objective_spread",
)


@kernel
def _costs_and_lengths(scip: int) -> tuple[np.ndarray, np.ndarray]:
    costs, lengths = np.empty(_variable_count(scip)), np.zeros(_constraint_count(scip))
    for j, variable in enumerate(api.pointers(_variables(scip), len(costs))):
        costs[j] = abs(cost(variable))
    length, known = np.zeros(1, np.int32), np.zeros(1, np.uint32)
    for i, constraint in enumerate(api.pointers(_constraints(scip), len(lengths))):
        api.SCIPgetConsNVars(scip, constraint, length.ctypes.data, known.ctypes.data)
        if known[0]:
            lengths[i] = length[0]
    return costs, lengths


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else 0.0


def _spread(values: np.ndarray) -> float:
    return float(values.std() / values.mean()) if values.any() else 0.0


def instance_features(model: Model) -> np.ndarray:
    """The values of `NAMES`."""
    costs, lengths = _costs_and_lengths(address(model))
    variables = max(len(costs), 1)
    return np.array(
        [
            np.log1p(len(costs)),
            np.log1p(len(lengths)),
            np.log1p(lengths.sum()),
            model.getNBinVars() / variables,
            model.getNIntVars() / variables,
            _mean(lengths) / variables,
            _mean(lengths),
            _spread(lengths),
            _mean(lengths == 2),
            _mean(costs > 0),
            _spread(costs),
        ],
        np.float32,
    )
