"""Telling the foreign files of the TDTSP."""

import re
from pathlib import Path

from branchlab.errors import InputError
from branchlab.files.tables import has_header
from branchlab.files.text import read_text, suffix

COLUMNS = {
    "origin": ("from", "source", "src", "orig", "tail", "i", "o", "u"),
    "destination": ("to", "dest", "target", "dst", "head", "j", "d", "v"),
    "travel time": (
        *("duration", "travel", "travel duration", "drive time", "driving time", "tt"),
        *("trip time", "journey time", "drive", "minutes", "mins", "min", "seconds", "hours"),
        "time",
    ),
}
"""The columns that a planner's CSV file must have, each with its other names."""

_JSON_KEYS = ("arc_time", "cluster_speeds", "speed_zones", "atf_path", "mamut-td-atf")
_CURVES = re.compile(r'"travel_times"\s*:\s*\[\s*\[\s*[\d.]+\s*,\s*[\d.]+\s*,\s*\[')
_TSPLIB_TYPE = re.compile(r"^\s*TYPE\s*:?\s*A?TSP\b", re.MULTILINE | re.IGNORECASE)


def _has_marks(text: str) -> bool:
    return any(f'"{key}"' in text for key in _JSON_KEYS) or bool(_CURVES.search(text))


def recognises(path: Path, head: str) -> bool:
    if suffix(path) in (".npy", ".tsp", ".atsp"):
        return not re.match(r"\s*\d+\s*\n", head)  # pickup-and-delivery files begin with a count
    if not head.lstrip().startswith("{"):
        return has_header(head, COLUMNS) or bool(_TSPLIB_TYPE.search(head))
    try:  # the keys of JSON come in any order, and a matrix may fill the head
        return _has_marks(head) or _has_marks(read_text(path))
    except InputError:
        return False
