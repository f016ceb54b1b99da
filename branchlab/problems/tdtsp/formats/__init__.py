"""The files of the TDTSP: which reader takes which, and what the settings change."""

import re
from pathlib import Path

from branchlab.errors import InputError
from branchlab.files.text import read_bytes, read_text, suffix
from branchlab.problems.tdtsp.formats import arrays, planner, tsplib
from branchlab.problems.tdtsp.instance import Tdtsp
from branchlab.problems.tdtsp.settings import TdtspSettings

_TSPLIB_SECTION = re.compile(r"^\s*(NODE_COORD|EDGE_WEIGHT)_SECTION", re.MULTILINE | re.IGNORECASE)


def read_foreign(path: Path, settings: TdtspSettings) -> Tdtsp:
    """The instance of a file that is not JSON. The content tells the format."""
    if (content := read_bytes(path)).startswith(b"\x93NUMPY"):
        return arrays.read_npy(content, path, settings)
    text = read_text(path)
    if text.lstrip().startswith("["):
        raise InputError(f"{path}: expected a JSON object")
    if suffix(path) in (".tsp", ".atsp") or _TSPLIB_SECTION.search(text):
        return tsplib.read_tsplib(path)
    return planner.read_planner(path, settings)
