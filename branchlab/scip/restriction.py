"""A copy of a problem in mid-solve, with its cuts, in which some variables are fixed."""

import ctypes

import numpy as np
from pyscipopt import Model

from branchlab.scip import variables
from branchlab.scip.api import BOOL, INT, OKAY, PTR, REAL, RETCODE, direct
from branchlab.scip.copying import copy_maps, image
from branchlab.scip.library import address
from branchlab.scip.priorities import priorities, set_priorities

_copy_problem = direct("SCIPcopyProb", RETCODE, *[PTR] * 4, BOOL, PTR)
_copy_variables = direct("SCIPcopyVars", RETCODE, *[PTR] * 6, INT, BOOL)
_copy_constraints = direct("SCIPcopyConss", RETCODE, *[PTR] * 4, BOOL, BOOL, PTR)
_copy_cuts = direct("SCIPcopyCuts", RETCODE, *[PTR] * 4, BOOL, PTR)
_best_solution = direct("SCIPgetBestSol", PTR, PTR)
_translate = direct("SCIPtranslateSubSol", RETCODE, *[PTR] * 6)
_try_solution = direct("SCIPtrySolFree", RETCODE, PTR, PTR, *[BOOL] * 5, PTR)
_raise_bound = direct("SCIPupdateLocalLowerbound", RETCODE, PTR, REAL)
_upper_bound = direct("SCIPgetUpperbound", REAL, PTR)
_NAME = ctypes.create_string_buffer(b"restriction")


class Restriction:
    """Fills the new model `copy` with the presolved problem of `source` and its parameters.

    The copy's objective is the source's transformed one.

    Attributes
    ----------
    faithful
        Whether every constraint could be copied. Otherwise the copy is a relaxation.
    """

    def __init__(self, source: Model, copy: Model, fixed: np.ndarray, values: np.ndarray) -> None:
        self.source, self.copy = source, copy
        old, new, complete = address(source), address(copy), ctypes.c_uint()
        with copy_maps(source, copy) as maps:
            fixings = (fixed.ctypes.data, values.ctypes.data, len(fixed))
            codes = {
                _copy_problem(old, new, *maps, True, ctypes.addressof(_NAME)),
                _copy_variables(old, new, *maps, *fixings, True),
                _copy_constraints(old, new, *maps, True, False, ctypes.addressof(complete)),
                _copy_cuts(old, new, *maps, True, 0),
            }
            twins = [image(maps[0], variable) for variable in variables.active(old).tolist()]
        self._twins = np.array(twins, np.intp)
        self.faithful = codes == {OKAY} and bool(complete.value)
        if self.faithful:  # SCIP's copy leaves them behind
            set_priorities(copy, self._twins, priorities(variables.active(old)))

    def hand_back(self) -> None:
        """Offer the copy's best solution to the source, which checks it."""
        old, new = address(self.source), address(self.copy)
        if best := _best_solution(new):
            solution, stored = ctypes.c_ssize_t(), ctypes.c_uint()
            place = ctypes.addressof(solution)
            if _translate(old, new, best, 0, self._twins.ctypes.data, place) == OKAY:
                _try_solution(old, place, False, False, True, True, True, ctypes.addressof(stored))


def upper_bound(model: Model) -> float:
    """The best solution's value, or the objective limit, in the transformed problem."""
    return _upper_bound(address(model))


def raise_lower_bound(model: Model, bound: float) -> None:
    """Tell SCIP of a bound that has been proved for the current node."""
    _raise_bound(address(model), bound)
