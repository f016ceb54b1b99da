"""The variables of a model, in the order in which every observation lists them."""

import numpy as np
from pyscipopt import Model

from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import BOOL, INT, PTR, REAL, STRING, declare, direct
from branchlab.scip.library import address

KINDS = ("is_type_binary", "is_type_integer", "is_type_implicit_integer", "is_type_continuous")
BINARY, INTEGER, IMPLICIT_INTEGER, CONTINUOUS = range(len(KINDS))

cost = declare("SCIPvarGetObj", REAL, PTR)
lower_bound = declare("SCIPvarGetLbLocal", REAL, PTR)
upper_bound = declare("SCIPvarGetUbLocal", REAL, PTR)
epsilon = declare("SCIPepsilon", REAL, PTR)
feasibility_tolerance = declare("SCIPfeastol", REAL, PTR)

_COLUMN = 2
_array = declare("SCIPgetVars", PTR, PTR)
_count = declare("SCIPgetNVars", INT, PTR)
_status = declare("SCIPvarGetStatus", INT, PTR)
_type = declare("SCIPvarGetType", INT, PTR)
_is_implied = declare("SCIPvarIsImpliedIntegral", BOOL, PTR)
_name = direct("SCIPvarGetName", STRING, PTR)


@kernel
def active(scip: int) -> np.ndarray:
    """The variables that presolving has left; before solving, those of the original problem."""
    return api.pointers(_array(scip), _count(scip))


@kernel
def kind(variable: int) -> int:
    """The variable's position in `KINDS`."""
    return IMPLICIT_INTEGER if _is_implied(variable) else _type(variable)


@kernel
def is_column(variable: int) -> bool:
    return _status(variable) == _COLUMN


def name(variable: int) -> str:
    return _name(int(variable)).decode(errors="replace")


def names(model: Model) -> list[str]:
    """Each active variable's name in the user's model, without the prefix that SCIP adds."""
    prefix = "" if model.getStageName() == "PROBLEM" else "t_"
    return [name(variable).removeprefix(prefix) for variable in active(address(model))]
