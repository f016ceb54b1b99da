"""SCIP's file readers, with their warnings heard and their crashes contained."""

import faulthandler
import os
import re
import signal
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import psutil
from pyscipopt import Model

from branchlab.errors import Crash, InputError
from branchlab.scip.api import PTR, RETCODE, STRING, direct
from branchlab.scip.isolation import undisturbed
from branchlab.scip.library import address
from branchlab.scip.models import captured_errors, error_printer_lock, first_cause, quiet_model

_change_name = direct("SCIPchgVarName", RETCODE, PTR, PTR, STRING)

_CHATTER = ("original problem has", "Reading Time")
_MOST_WARNINGS = 5
# Sound files take a hundredth of these.
_SECONDS, _SECONDS_PER_BYTE = 5, 1e-5
_BYTES, _BYTES_PER_BYTE = 1 << 30, 2000


def read_into(model: Model, content: bytes, suffix: str, source: object) -> list[str]:
    """Load a problem file, whose kind `suffix` tells, into an empty model; return its warnings."""
    with tempfile.TemporaryDirectory() as folder, captured_errors() as messages:
        path, log = Path(folder) / f"problem{suffix}", Path(folder) / "log"
        path.write_bytes(content)
        model.setLogfile(str(log))  # even a silent model writes there
        try:
            model.readProblem(str(path))
        except Exception:  # noqa: BLE001  (PySCIPOpt raises plain Exception for most codes)
            cause = first_cause(messages, f"SCIP cannot read this as a '{suffix}' file")
            cause = re.sub(rf"{re.escape(str(path))}:(\d+):\d+", r"line \1", cause)
            raise InputError(f"{source}: {cause.replace(str(path), str(source))}") from None
        finally:
            model.setLogfile(None)
        lines = log.read_text(errors="replace").replace(str(path), str(source)).splitlines()
    heard = [line.strip() for line in lines if line.strip() and not line.startswith(_CHATTER)]
    if (more := len(heard) - _MOST_WARNINGS) > 1:
        heard[_MOST_WARNINGS:] = [f"SCIP has {more} more warnings"]
    return heard


def try_reading(content: bytes, suffix: str, source: object) -> int:
    """The number of variables in a file, which is read by a copy of the process that may die."""
    parent = os.getpid()

    def count() -> int:
        if os.getpid() != parent:
            _confine(len(content))
        model = quiet_model()
        read_into(model, content, suffix, source)
        variables = model.getNVars()
        model.free()
        return variables

    try:
        with error_printer_lock:  # the copy could never take it from another thread
            return undisturbed(count)
    except Crash:
        raise InputError(
            f"{source}: SCIP's {suffix} reader crashes or hangs on this file"
        ) from None


def _confine(size: int) -> None:
    """End this process, without a word, if it runs on or grows without bound."""
    import resource  # which exists only where `fork` does

    faulthandler.disable()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS + _SECONDS_PER_BYTE * size)
    memory = psutil.Process().memory_info().vms + _BYTES + _BYTES_PER_BYTE * size
    for kind, limit in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, memory)):
        with suppress(ValueError, OSError):  # a lower limit is in force already
            resource.setrlimit(kind, (limit, limit))


def rename_variables(model: Model, names: Mapping[str, str]) -> None:
    for variable in model.getVars() if names else ():
        if (name := names.get(variable.name)) is not None:
            _change_name(address(model), variable.ptr(), name.encode())
