"""Telling the format of a MILP file, by its name or else by how it begins."""

import re
from pathlib import Path

from branchlab.files.text import suffix

SUFFIXES = (".mps", ".lp", ".cip", ".opb", ".wbo", ".pip", ".fzn", ".osil", ".cnf", ".nl", ".rlp")
ZIMPL = ".zpl"

_OBJECTIVE = r"m(?:in|ax)(?:imi[sz]e|imum)?"
_ROWS = r"(?:subject +to|s\.?t\.?)"
_BEGINNINGS = {
    ".mps": r"(?:\*.*+|\s)*+(?:(?:NAME|OBJSEN|OBJNAME)(?s:.*?)\n)?[ \t]*+ROWS\s*\n\s*+[NLGE*]",
    ".lp": rf"(?:\\.*+|\s)*+(?i:{_OBJECTIVE}(?:\s*\n|\s(?s:.*?)\n[ \t]*+{_ROWS}\s))",
    ".cip": r"STATISTICS\s+Problem name",
    ".wbo": r"(?:\*.*+|\s)*+soft:",
    ".opb": r"\s*\* *#variable=|(?:\*.*+|\s)*+(?:min:\s*)?(?:[-+]?\d+ +~?x\d+\s+)++[;>=]",
    ".cnf": r"(?:c.*+|\s)*+p +cnf\s",
    ".nl": r"g\d.*\n(?: +\d+ .*\n){3}",
    ".osil": r"\s*(?:<[?!][^>]*>\s*)*<osil\b",
    ".fzn": r"(?:%.*+|\s)*+(?:predicate |array ?\[|var )[^;:]*:[^;]*;",
}


def format_by_content(head: str) -> str | None:
    return next((own for own, start in _BEGINNINGS.items() if re.match(start, head)), None)


def recognises(path: Path, head: str) -> bool:
    return suffix(path) in (*SUFFIXES, ZIMPL) or format_by_content(head) is not None
