"""Creating models, reading files into them, and setting their parameters."""

import ctypes
import re
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pyscipopt import Model

from branchlab.errors import InputError, unknown
from branchlab.scip.api import PTR, VOID, direct
from branchlab.scip.library import VERSION

ParameterValue = bool | int | float | str
Parameters = Mapping[str, ParameterValue]

_ErrorPrinter = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
_set_error_printer = direct("SCIPmessageSetErrorPrinting", VOID, PTR, PTR)
_reset_error_printer = direct("SCIPmessageSetErrorPrintingDefault", VOID)
_error_printer_lock = threading.Lock()


def quiet_model(name: str = "model") -> Model:
    model = Model(name)
    model.hideOutput()
    return model


@contextmanager
def _captured_errors() -> Iterator[list[str]]:
    messages: list[str] = []
    printer = _ErrorPrinter(lambda _, __, text: messages.append(text.decode(errors="replace")))
    with _error_printer_lock:
        _set_error_printer(ctypes.cast(printer, ctypes.c_void_p).value, 0)
        try:
            yield messages
        finally:
            _reset_error_printer()


def _first_cause(messages: list[str], default: str) -> str:
    lines = re.sub(r"\[\w+\.\w+:\d+\] ERROR: ", "", "".join(messages)).splitlines()
    causes = (line.strip() for line in lines if line.strip() and not line.startswith("Error <"))
    return next(causes, default)[:200]


def read_into(model: Model, content: bytes, suffix: str, source: object) -> None:
    """Load the text of a problem file, whose kind `suffix` tells, into an empty model."""
    with tempfile.TemporaryDirectory() as folder, _captured_errors() as messages:
        path = Path(folder) / f"problem{suffix}"
        path.write_bytes(content)
        try:
            model.readProblem(str(path))
        except Exception:  # noqa: BLE001  (PySCIPOpt raises plain Exception for most codes)
            cause = _first_cause(messages, f"SCIP cannot read this as a '{suffix}' file")
            raise InputError(f"{source}: {cause.replace(str(path), str(source))}") from None


def set_parameters(model: Model, parameters: Parameters) -> None:
    for name, value in parameters.items():
        with _captured_errors() as messages:
            try:
                current = model.getParam(name)
            except KeyError:
                raise unknown("SCIP parameter", name, model.getParams()) from None
            try:
                if isinstance(current, int) and not float(value).is_integer():
                    raise ValueError("it must be a whole number")
                model.setParam(name, value)
            except (ValueError, TypeError, OverflowError) as error:
                cause = _first_cause(messages, str(error))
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
