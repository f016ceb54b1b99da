"""Telling the foreign files of the TDTSP."""

import re
from pathlib import Path

from branchlab.files.tables import has_header
from branchlab.files.text import suffix

COLUMNS = {
    "origin": ("from", "source", "src", "orig", "tail", "i", "o", "u"),
    "destination": ("to", "dest", "target", "dst", "head", "j", "d", "v"),
    "departure time": (
        "departure",
        "depart",
        "depart time",
        "dep time",
        "dep",
        "start time",
        "time",
        "t",
    ),
    "travel time": ("duration", "travel", "travel duration", "drive time", "driving time", "tt"),
}
"""The columns of a planner's CSV file, each with its other names."""

_JSON_MARKS = re.compile(r'"(arc_time|cluster_speeds|speed_zones|atf_path|mamut-td-atf)"')
_TSPLIB_TYPE = re.compile(r"^\s*TYPE\s*:?\s*A?TSP\b", re.MULTILINE | re.IGNORECASE)


def recognises(path: Path, head: str) -> bool:
    if suffix(path) in (".npy", ".tsp", ".atsp"):
        return True
    if head.lstrip().startswith("{"):
        return bool(_JSON_MARKS.search(head))
    return bool(_TSPLIB_TYPE.search(head)) or has_header(head, COLUMNS)
