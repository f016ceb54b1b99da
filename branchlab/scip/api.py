"""SCIP's C functions, declared for Numba kernels (`declare`) and for Python (`direct`).

Pointers are plain integers. Only functions are used, never the layout of a struct.
"""

import ctypes
from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from branchlab.jit import kernel
from branchlab.scip.library import LIBRARY, expose

PTR, INT, LONG, REAL, BOOL = types.intp, types.int32, types.int64, types.float64, types.uint32
RETCODE, STRING, VOID = INT, "string", types.void

OKAY = 1
LP_OPTIMAL = 1
DOWN, UP = 0, 1
AT_LOWER, BASIC, AT_UPPER, AT_ZERO = 0, 1, 2, 3
INFINITY = 1e20

_CTYPES: dict[Any, Any] = {
    PTR: ctypes.c_ssize_t,
    INT: ctypes.c_int,
    LONG: ctypes.c_longlong,
    REAL: ctypes.c_double,
    BOOL: ctypes.c_uint,
    STRING: ctypes.c_char_p,
    VOID: None,
}


def declare(name: str, result: Any, *arguments: Any) -> Any:
    """The C function `name`, to be called from a kernel."""
    expose(name)
    return types.ExternalFunction(name, result(*arguments))


def direct(name: str, result: Any, *arguments: Any) -> Any:
    """The C function `name`, to be called from Python."""
    function = LIBRARY[name]
    function.restype = _CTYPES[result]
    function.argtypes = [_CTYPES[argument] for argument in arguments]
    return function


@intrinsic
def _as_pointer(context: Any, location: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.intp), generate


@kernel
def pointers(location: int, count: int) -> np.ndarray:
    """A view of a C array of pointers, valid as long as SCIP keeps it."""
    return carray(_as_pointer(location), count, np.intp)


@kernel
def reals(location: int, count: int) -> np.ndarray:
    """A view of a C array of doubles, valid as long as SCIP keeps it."""
    return carray(_as_pointer(location), count, np.float64)


@kernel
def array_at(location: int, count: int, dtype: Any) -> np.ndarray:
    """A view of a C array of any type."""
    return carray(_as_pointer(location), count, dtype)


SCIPgetNLPCols = declare("SCIPgetNLPCols", INT, PTR)
SCIPgetLPCols = declare("SCIPgetLPCols", PTR, PTR)
SCIPgetNLPRows = declare("SCIPgetNLPRows", INT, PTR)
SCIPgetLPRows = declare("SCIPgetLPRows", PTR, PTR)
SCIPgetLPObjval = declare("SCIPgetLPObjval", REAL, PTR)
SCIPgetObjNorm = declare("SCIPgetObjNorm", REAL, PTR)
SCIPgetCutoffbound = declare("SCIPgetCutoffbound", REAL, PTR)
SCIPgetLowerbound = declare("SCIPgetLowerbound", REAL, PTR)
SCIPgetDepth = declare("SCIPgetDepth", INT, PTR)
SCIPgetNNodes = declare("SCIPgetNNodes", LONG, PTR)
SCIPgetBestSol = declare("SCIPgetBestSol", PTR, PTR)
SCIPgetSolVal = declare("SCIPgetSolVal", REAL, PTR, PTR, PTR)
SCIPisStopped = declare("SCIPisStopped", BOOL, PTR)

SCIPgetColRedcost = declare("SCIPgetColRedcost", REAL, PTR, PTR)
SCIPcolGetVar = declare("SCIPcolGetVar", PTR, PTR)
SCIPcolGetLPPos = declare("SCIPcolGetLPPos", INT, PTR)
SCIPcolGetObj = declare("SCIPcolGetObj", REAL, PTR)
SCIPcolGetLb = declare("SCIPcolGetLb", REAL, PTR)
SCIPcolGetUb = declare("SCIPcolGetUb", REAL, PTR)
SCIPcolGetPrimsol = declare("SCIPcolGetPrimsol", REAL, PTR)
SCIPcolGetBasisStatus = declare("SCIPcolGetBasisStatus", INT, PTR)
SCIPcolIsIntegral = declare("SCIPcolIsIntegral", BOOL, PTR)
SCIPcolGetNNonz = declare("SCIPcolGetNNonz", INT, PTR)
SCIPcolGetNLPNonz = declare("SCIPcolGetNLPNonz", INT, PTR)
SCIPcolGetRows = declare("SCIPcolGetRows", PTR, PTR)
SCIPcolGetVals = declare("SCIPcolGetVals", PTR, PTR)

SCIPgetConsNVars = declare("SCIPgetConsNVars", RETCODE, PTR, PTR, PTR, PTR)

SCIProwGetIndex = declare("SCIProwGetIndex", INT, PTR)
SCIProwGetLPPos = declare("SCIProwGetLPPos", INT, PTR)
SCIProwGetLhs = declare("SCIProwGetLhs", REAL, PTR)
SCIProwGetRhs = declare("SCIProwGetRhs", REAL, PTR)
SCIProwGetConstant = declare("SCIProwGetConstant", REAL, PTR)
SCIProwGetNorm = declare("SCIProwGetNorm", REAL, PTR)
SCIProwGetDualsol = declare("SCIProwGetDualsol", REAL, PTR)
SCIProwGetBasisStatus = declare("SCIProwGetBasisStatus", INT, PTR)
SCIProwGetNNonz = declare("SCIProwGetNNonz", INT, PTR)
SCIProwGetNLPNonz = declare("SCIProwGetNLPNonz", INT, PTR)
SCIProwGetCols = declare("SCIProwGetCols", PTR, PTR)
SCIProwGetVals = declare("SCIProwGetVals", PTR, PTR)
SCIPgetRowLPActivity = declare("SCIPgetRowLPActivity", REAL, PTR, PTR)

SCIPvarGetCol = declare("SCIPvarGetCol", PTR, PTR)
SCIPvarGetLPSol = declare("SCIPvarGetLPSol", REAL, PTR)
SCIPvarGetAvgSol = declare("SCIPvarGetAvgSol", REAL, PTR)
SCIPvarGetProbindex = declare("SCIPvarGetProbindex", INT, PTR)
SCIPgetVarPseudocostVal = declare("SCIPgetVarPseudocostVal", REAL, PTR, PTR, REAL)
SCIPgetVarPseudocostCountCurrentRun = declare(
    "SCIPgetVarPseudocostCountCurrentRun", REAL, PTR, PTR, INT
)

SCIPstartProbing = declare("SCIPstartProbing", RETCODE, PTR)
SCIPendProbing = declare("SCIPendProbing", RETCODE, PTR)
SCIPnewProbingNode = declare("SCIPnewProbingNode", RETCODE, PTR)
SCIPbacktrackProbing = declare("SCIPbacktrackProbing", RETCODE, PTR, INT)
SCIPgetLPSolstat = declare("SCIPgetLPSolstat", INT, PTR)

_row_name = direct("SCIProwGetName", STRING, PTR)


def row_name(row: int) -> str:
    return _row_name(int(row)).decode(errors="replace")
