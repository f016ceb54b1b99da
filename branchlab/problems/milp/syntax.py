"""Refusing the lines that SCIP's readers would misread without a word, or crash on.

Its MPS reader takes `1,5` for 1 and any other text for 0, and segfaults on a row without a name.
Its LP reader takes `,5` for a variable. Both let NaN in.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from branchlab.errors import InputError

_NUMBER = r"[-+]?(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+|(?i:inf(?:inity)?))"
_END = r"(?:[ \t]++\$.*+)?[ \t]*+$"
_NAME = r"[ \t]++\S++"
_ENTRY = rf"{_NAME}[ \t]++{_NUMBER}"
# In the fixed format, names may hold spaces and the columns tell the fields apart.
_FIXED = rf" .{{21}}  (?=.{{0,12}}(?:   |\s*$)) *+{_NUMBER}(?: {{3,}}+.{{8}} ++{_NUMBER})?{_END}"
_NO_ENTRIES = r"[ \t]*+$|\*|.*'MARKER'"
# SCIP takes a short first row whose type is indented further for one name with a space in it.
_ROW = r"(?!(?<=ROWS\n)[ \t]{4}.{,9}[ \t]*+$)[ \t]++[NGLE][ \t]++[^\s$]"
_BAD_ROW = "is not a row's type (N, G, L or E), in the first four columns, and its name"
_BAD_VALUE = "has a value that is missing, or is not a number with a decimal point"
_SOUND_LINES = {
    **dict.fromkeys(("ROWS", "USERCUTS", "LAZYCONS"), (_ROW, _BAD_ROW)),
    "COLUMNS": (rf"{_NAME}(?:{_ENTRY}){{1,2}}{_END}", _BAD_VALUE),
    **dict.fromkeys(("RHS", "RANGES"), (rf"(?:{_NAME})?(?:{_ENTRY}){{1,2}}{_END}", _BAD_VALUE)),
    "BOUNDS": (rf"[ \t]++(?!UP|LO|FX|LI|UI)|(?:{_NAME}){{1,2}}{_ENTRY}{_END}", _BAD_VALUE),
}
_SECTION = re.compile(r"^[^\s*]\S*", re.MULTILINE)
_LP_FAULT = re.compile(r"\\.*|(?<![^\s+\-<>=:])(\d++,\d[^\s:]*+|(?i:nan))(?!\S|\s*:)")

_Faults = Iterator[tuple[re.Match[str], str]]


def check_syntax(text: str, suffix: str, path: Path) -> None:
    faults = _in_mps(text) if suffix == ".mps" else _in_lp(text) if suffix == ".lp" else ()
    for found, cause in faults:
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: '{' '.join(found[0].split())[:80]}' {cause}")


def _in_mps(text: str) -> _Faults:
    for section, following in pairwise(_SECTION.finditer(text + "\nENDATA")):
        if section[0] == "ENDATA":
            return
        if section[0] in _SOUND_LINES:
            sound, cause = _SOUND_LINES[section[0]]
            unsound = re.compile(rf"^(?!{sound}|{_FIXED}|{_NO_ENTRIES}).+", re.MULTILINE)
            for found in unsound.finditer(text, section.end(), following.start()):
                yield found, cause


def _in_lp(text: str) -> _Faults:
    if "," in text or "nan" in text.lower():
        for found in _LP_FAULT.finditer(text):
            if found[1]:  # the other matches are comments
                yield found, "is not a number with a decimal point"
