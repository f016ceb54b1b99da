"""Noting what is done to a model's parameters and constraint flags, so that it can be undone."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pyscipopt import SCIP_STAGE, Model

from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import BOOL, INT, LONG, PTR, REAL, RETCODE, STRING, declare, direct
from branchlab.scip.library import address
from branchlab.scip.models import ParameterValue

_BOOL, _INT, _LONG, _REAL, _CHAR, _STRING = range(6)
"""SCIP's types of parameter."""

_parameters = declare("SCIPgetParams", PTR, PTR)
_parameter_count = declare("SCIPgetNParams", INT, PTR)
_type = declare("SCIPparamGetType", INT, PTR)
_bool = declare("SCIPparamGetBool", BOOL, PTR)
_int = declare("SCIPparamGetInt", INT, PTR)
_long = declare("SCIPparamGetLongint", LONG, PTR)
_real = declare("SCIPparamGetReal", REAL, PTR)
_char = declare("SCIPparamGetChar", INT, PTR)
_name = direct("SCIPparamGetName", STRING, PTR)
_find_parameter = direct("SCIPgetParam", PTR, PTR, STRING)
_set_int = direct("SCIPchgIntParam", RETCODE, PTR, PTR, INT)
_SYMMETRY = "misc/usesymmetry"

_constraints = declare("SCIPgetOrigConss", PTR, PTR)
_constraint_count = declare("SCIPgetNOrigConss", INT, PTR)
_is_initial = declare("SCIPconsIsInitial", BOOL, PTR)
_is_removable = declare("SCIPconsIsRemovable", BOOL, PTR)
_is_separated = declare("SCIPconsIsSeparated", BOOL, PTR)
_is_propagated = declare("SCIPconsIsPropagated", BOOL, PTR)
_is_dynamic = declare("SCIPconsIsDynamic", BOOL, PTR)
_FLAG_SETTERS = [
    direct(f"SCIPsetCons{flag}", RETCODE, PTR, PTR, BOOL)
    for flag in ("Initial", "Removable", "Separated", "Propagated", "Dynamic")
]


@kernel
def _read_parameters(scip: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each parameter, its type, and the bits of its value; those of a string are 0."""
    parameters = api.pointers(_parameters(scip), _parameter_count(scip)).copy()
    types, bits = np.empty(len(parameters), np.int64), np.zeros(len(parameters), np.int64)
    reals = bits.view(np.float64)
    for i, parameter in enumerate(parameters):
        types[i] = _type(parameter)
        if types[i] == _BOOL:
            bits[i] = _bool(parameter)
        elif types[i] == _INT:
            bits[i] = _int(parameter)
        elif types[i] == _LONG:
            bits[i] = _long(parameter)
        elif types[i] == _REAL:
            reals[i] = _real(parameter)
        elif types[i] == _CHAR:
            bits[i] = _char(parameter) & 0xFF
    return parameters, types, bits


@kernel
def _read_flags(scip: int) -> tuple[np.ndarray, np.ndarray]:
    """Each original constraint, and its flags in the order of `_FLAG_SETTERS`."""
    constraints = api.pointers(_constraints(scip), _constraint_count(scip)).copy()
    flags = np.empty((len(constraints), 5), np.bool_)
    for i, constraint in enumerate(constraints):
        flags[i, 0], flags[i, 1] = _is_initial(constraint), _is_removable(constraint)
        flags[i, 2], flags[i, 3] = _is_separated(constraint), _is_propagated(constraint)
        flags[i, 4] = _is_dynamic(constraint)
    return constraints, flags


def _value(kind: int, bits: np.int64) -> ParameterValue:
    if kind == _REAL:
        return float(bits.view(np.float64))
    return chr(bits) if kind == _CHAR else bool(bits) if kind == _BOOL else int(bits)


@contextmanager
def _unsolved() -> Iterator[int]:
    """A solved SCIP refuses to set a flag of an original constraint, or to switch symmetry on.

    Those calls do nothing but store the value, so any SCIP that is still taking a problem can
    make them.
    """
    model = Model(defaultPlugins=False)
    try:
        yield address(model)
    finally:
        model.free()


class Changes:
    """What was changed in a model inside the blocks of `noting` and `noting_numbers`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._parameters: dict[str, tuple[ParameterValue, ParameterValue]] = {}
        self._flags: list[tuple[int, int, bool]] = []

    def _note(self, name: str, old: ParameterValue, new: ParameterValue) -> None:
        self._parameters[name] = (self._parameters.get(name, (old,))[0], new)

    @contextmanager
    def noting_numbers(self) -> Iterator[None]:
        """Note all parameters but strings, which is quick enough to do around each callback."""
        scip = address(self.model)
        parameters, types, old = _read_parameters(scip)
        try:
            yield
        finally:
            new = _read_parameters(scip)[2][: len(old)]  # new plugins append theirs
            for i in np.flatnonzero(old != new):
                name = _name(int(parameters[i])).decode()
                self._note(name, _value(types[i], old[i]), _value(types[i], new[i]))

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note all parameters, and the flags that say how the constraints are to be handled."""
        model, scip = self.model, address(self.model)
        parameters, types, _ = _read_parameters(scip)
        names = [_name(parameter).decode() for parameter in parameters[types == _STRING].tolist()]
        strings = {name: model.getParam(name) for name in names}
        constraints, old = _read_flags(scip)
        try:
            with self.noting_numbers():
                yield
        finally:
            for name, text in strings.items():
                if model.getParam(name) != text:
                    self._note(name, text, model.getParam(name))
            present, new = _read_flags(scip)
            kept, before, after = np.intersect1d(constraints, present, return_indices=True)
            for i, flag in np.argwhere(old[before] != new[after]).tolist():
                self._flags.append((int(kept[i]), flag, bool(old[before[i], flag])))

    def undo(self) -> None:
        """A parameter that the model's owner has set since keeps the owner's value."""
        model = self.model
        # SCIP itself switches idle propagators off by their timing. It fails if it goes on with a
        # stopped solve and finds them on again.
        stopped = model.getStage() == SCIP_STAGE.SOLVING
        for name, (old, new) in self._parameters.items():
            if model.getParam(name) != new or (stopped and name.endswith("/timingmask")):
                continue
            if name == _SYMMETRY:
                with _unsolved() as other:
                    _set_int(other, _find_parameter(address(model), name.encode()), old)
            else:
                model.setParam(name, old)
        if self._flags:
            self._restore_flags()
        self._parameters, self._flags = {}, []

    def _restore_flags(self) -> None:
        present = set(_read_flags(address(self.model))[0].tolist())
        with _unsolved() as other:
            for constraint, flag, value in self._flags:
                if constraint in present:
                    _FLAG_SETTERS[flag](other, constraint, value)
