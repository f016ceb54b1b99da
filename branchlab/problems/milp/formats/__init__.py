"""From the text of a file to a model that SCIP will read as it was meant, or to a refusal."""

import hashlib
import threading
import warnings

from branchlab.errors import InputError
from branchlab.problems.milp.formats.lp import read_lp
from branchlab.problems.milp.formats.mps import read_mps
from branchlab.problems.milp.formats.others import CHECKS
from branchlab.problems.milp.formats.reading import Reading, Refusal
from branchlab.scip.reading import try_reading

_OWN_READERS = {".lp": read_lp, ".rlp": read_lp, ".mps": read_mps}

# An experiment solves the same few files thousands of times.
_KEPT_BYTES = 32 << 20
_kept: dict[tuple[bytes, str], Reading] = {}
_kept_lock = threading.Lock()


def vetted(content: bytes, suffix: str, source: object) -> Reading:
    """The reading of a file's UTF-8 text. Its notices are issued as warnings."""
    key = hashlib.sha256(content).digest(), suffix
    reading = _kept.get(key) or _keep(key, _read(content, suffix, source))
    for line, notice in reading.notices:
        warnings.warn(f"{source}, line {line}: {notice}", stacklevel=1)
    return reading


def _read(content: bytes, suffix: str, source: object) -> Reading:
    try:
        if suffix in _OWN_READERS:
            reading = _OWN_READERS[suffix](content.decode())
        else:
            CHECKS[suffix](content.decode())
            reading = Reading(_trimmed(content))
    except Refusal as fault:
        raise InputError(f"{source}, line {fault.line}: {fault.cause}") from None
    program = reading.program
    if not (len(program.names) if program else try_reading(reading.content, suffix, source)):
        raise InputError(f"{source}: no variables found; is this really a {suffix} file?")
    return reading


def _trimmed(content: bytes) -> bytes:
    """Some of SCIP's readers fail on a space at the end of a line, or on a last blank line."""
    return b"\n".join(line.rstrip() for line in content.rstrip().split(b"\n")) + b"\n"


def _keep(key: tuple[bytes, str], reading: Reading) -> Reading:
    """The newest gives way first: otherwise a round of files that do not all fit misses all."""
    with _kept_lock:
        room = _KEPT_BYTES - len(reading.content)
        while room >= 0 and sum(len(kept.content) for kept in _kept.values()) > room:
            _kept.popitem()
        if room >= 0:
            _kept[key] = reading
    return reading
