"""Refusing the numbers that SCIP's readers would misread without a word.

Its MPS reader takes `1,5` for 1 and any other text for 0. Its LP reader takes `,5` for a variable.
Both let NaN in.
"""

import re
from pathlib import Path

from branchlab.errors import InputError

_NUMBER = r"[-+]?(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+|(?i:inf(?:inity)?))"
_END = r"(?:[ \t]++\$.*+)?[ \t]*+$"
_NAME = r"[ \t]++\S++"
_ENTRY = rf"{_NAME}[ \t]++{_NUMBER}"
# In the fixed format, names may hold spaces and the columns tell the fields apart.
_FIXED = rf" .{{21}}  (?=.{{0,12}}(?:   |\s*$)) *+{_NUMBER}(?: {{3,}}+.{{8}} ++{_NUMBER})?{_END}"
_NO_ENTRIES = r"[ \t]*+$|\*|.*'MARKER'"
_SOUND_LINES = {
    "COLUMNS": rf"{_NAME}(?:{_ENTRY}){{1,2}}{_END}",
    "RHS": rf"(?:{_NAME})?(?:{_ENTRY}){{1,2}}{_END}",
    "RANGES": rf"(?:{_NAME})?(?:{_ENTRY}){{1,2}}{_END}",
    "BOUNDS": rf"[ \t]++(?!UP|LO|FX|LI|UI)|(?:{_NAME}){{1,2}}{_ENTRY}{_END}",
}
_SECTION = re.compile(r"^[^\s*]\S*", re.MULTILINE)
_LP_FAULT = re.compile(r"\\.*|(?<![^\s+\-<>=:])(\d++,\d[^\s:]*+|(?i:nan))(?!\S|\s*:)")


def check_numbers(text: str, suffix: str, path: Path) -> None:
    fault = _in_mps(text) if suffix == ".mps" else _in_lp(text) if suffix == ".lp" else None
    if fault is not None:
        line = text.count("\n", 0, fault.start()) + 1
        raise InputError(
            f"{path}, line {line}: a value in '{' '.join(fault[0].split())[:80]}' is missing or is "
            "not a number with a decimal point"
        )


def _in_mps(text: str) -> re.Match[str] | None:
    sections = list(_SECTION.finditer(text))
    for section, following in zip(sections, [*sections[1:], None], strict=False):
        if section[0] == "ENDATA":
            break
        if sound := _SOUND_LINES.get(section[0]):
            unsound = re.compile(rf"^(?!{sound}|{_FIXED}|{_NO_ENTRIES}).+", re.MULTILINE)
            end = following.start() if following else len(text)
            if fault := unsound.search(text, section.end(), end):
                return fault
    return None


def _in_lp(text: str) -> re.Match[str] | None:
    if "," not in text and "nan" not in text.lower():
        return None
    return next((found for found in _LP_FAULT.finditer(text) if found[1]), None)
