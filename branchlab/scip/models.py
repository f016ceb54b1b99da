"""Creating models, setting their parameters, and hearing SCIP's errors."""

import ctypes
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from pyscipopt import Model

from branchlab.errors import InputError, unknown
from branchlab.scip.api import BOOL, PTR, VOID, direct
from branchlab.scip.library import PATH, VERSION, address

ParameterValue = bool | int | float | str
Parameters = Mapping[str, ParameterValue]

_ErrorPrinter = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
_set_error_printer = direct("SCIPmessageSetErrorPrinting", VOID, PTR, PTR)
_reset_error_printer = direct("SCIPmessageSetErrorPrintingDefault", VOID)
_message_handler = direct("SCIPgetMessagehdlr", PTR, PTR)
_is_quiet = direct("SCIPmessagehdlrIsQuiet", BOOL, PTR)
error_printer_lock = threading.RLock()


def quiet_model(name: str = "model") -> Model:
    model = Model(name)
    model.hideOutput()
    return model


def is_quiet(model: Model) -> bool:
    return bool(_is_quiet(_message_handler(address(model))))


def lend_scip() -> None:
    """Have the libraries that are loaded from now on call this SCIP in place of their own."""
    ctypes.CDLL(str(PATH), ctypes.RTLD_GLOBAL)


def is_freed(model: Model) -> bool:
    """Most methods of such a model crash the process."""
    try:
        return not address(model)
    except ValueError:
        return True


@contextmanager
def captured_errors() -> Iterator[list[str]]:
    messages: list[str] = []
    printer = _ErrorPrinter(lambda _, __, text: messages.append(text.decode(errors="replace")))
    with error_printer_lock:
        _set_error_printer(ctypes.cast(printer, ctypes.c_void_p).value, 0)
        try:
            yield messages
        finally:
            _reset_error_printer()


def first_cause(messages: list[str], default: str) -> str:
    lines = re.sub(r"\[\w+\.\w+:\d+\] ERROR: ", "", "".join(messages)).splitlines()
    causes = (line.strip() for line in lines if line.strip() and not line.startswith("Error <"))
    return next(causes, default)[:200]


def set_parameters(model: Model, parameters: Parameters) -> None:
    for name, value in parameters.items():
        with captured_errors() as messages:
            try:
                current = model.getParam(name)
            except KeyError:
                raise unknown("SCIP parameter", name, model.getParams()) from None
            try:
                if isinstance(current, int) and not float(value).is_integer():
                    raise ValueError("it must be a whole number")
                model.setParam(name, value)
            except (ValueError, TypeError, OverflowError) as error:
                cause = first_cause(messages, str(error))
                raise InputError(f"SCIP parameter {name} = {value!r}: {cause}") from None


def seed_parameters(seed: int) -> Parameters:
    """Seed 0 is SCIP as it ships; other seeds also permute the rows and columns."""
    if seed == 0:
        return {}
    return {
        "randomization/randomseedshift": seed,
        "randomization/permutationseed": seed,
        "randomization/permutevars": True,
    }


def scip_version() -> str:
    return ".".join(map(str, VERSION))


def scip_path() -> Path:
    return PATH


@cache
def _defaults() -> Parameters:
    model = quiet_model()
    try:
        return model.getParams()
    finally:
        model.free()


def default_parameter(name: str) -> ParameterValue | None:
    """The value that SCIP ships with; `None` for a parameter that it does not come with."""
    return _defaults().get(name)
