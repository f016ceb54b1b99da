"""Checks on the formats that only SCIP reads: that a file is whole, and that its numbers are."""

import re
from collections import Counter
from collections.abc import Callable
from xml.parsers import expat

from branchlab.problems.milp.formats.reading import CUT_SHORT, Refusal, last_line, line_at

_NUMBER = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_LITERAL = r"~?[A-Za-z_][^\s\-+:<>=\[\];~]*+"
_TERMS = rf"(?:\s*+[-+]?\s*+(?:{_NUMBER}\s*+)?{_LITERAL})*+"
_OPB_STATEMENT = re.compile(
    rf"(?:(?:min|max):{_TERMS}|soft:\s*(?:{_NUMBER})?"
    rf"|(?P<row>(?:\w+\s*:\s*)?(?:\[\s*\+?{_NUMBER}\s*\])?{_TERMS}\s*[<>]?=\s*[-+]?\s*{_NUMBER}))\s*;\s*"
)
_UNUSED_VARIABLES = 1_000_000
"""SCIP makes each variable that a CNF file declares, so a slip of the pen could fill the memory."""


def _without(comment: str, text: str) -> str:
    return re.sub(comment, "", text, flags=re.M)


def _require_end(text: str, pattern: str, what: str) -> None:
    if not re.search(rf"(?:{pattern})\s*\Z", text, re.I):
        raise Refusal(f"{CUT_SHORT}: it does not end with {what}", last_line(text))


def _require_count(text: str, found: int, declared: int, what: str) -> None:
    if found < declared:
        raise Refusal(f"{CUT_SHORT}: it has {found} of its {declared} {what}", last_line(text))


def _refuse_any(pattern: str, text: str, cause: str) -> None:
    if found := re.search(pattern, text, re.M):
        raise Refusal(f"'{found[0].strip()[:40]}' {cause}", line_at(text, found.start()))


def _refuse_nan(text: str) -> None:
    _refuse_any(r"(?<![\w.])(?i:nan)(?![\w(]|\s*:)", text, "is not a number")


def _cip(text: str) -> None:
    text = _without(r"^#.*|<[^<>\s=][^<>\n]*>|^ *Problem name.*", text)
    _require_end(text, r"\nEND", "END")
    _refuse_nan(text)
    _refuse_any(r"(?:obj=|[<>=]= ?)[-+]?\d+,\d+", text, "is not a number with a decimal point")


def _pip(text: str) -> None:
    text = _without(r"\\.*", text)
    _require_end(text, r"\send", "'End'")
    _refuse_any(
        r"\A\s*+(?!(?i:m(?:in|ax)(?:imize|imum)?)\s)\S+", text, "is not an objective's sense"
    )
    _refuse_any(r"(?<![^\s+\-<>=:^])\d+,\d+", text, "is not a number with a decimal point")
    _refuse_nan(text)


def _opb(whole: str) -> None:
    text = _without(r"\*.*", whole)
    _require_end(text, ";", "';'")
    at, rows = len(text) - len(text.lstrip()), 0
    while at < len(text):
        if not (statement := _OPB_STATEMENT.match(text, at)):
            shown = text[at : at + 80].partition("\n")[0]
            cause = f"'{shown}' is neither an objective nor a row such as '+2 x1 -1 ~x2 >= 1 ;'"
            raise Refusal(cause, line_at(text, at))
        at, rows = statement.end(), rows + (statement["row"] is not None)
    _refuse_nan(text)
    if declared := re.match(r"\s*\*.*#constraint= *(\d{1,18})", whole):
        _require_count(text, rows, int(declared[1]), "constraints")


def _cnf(text: str) -> None:
    text = re.split(r"(?m)^%", _without(r"^c.*", text))[0]
    if not (header := re.match(r"\s*p +cnf +(\d{1,18}) +(\d{1,18}) *$", text, re.M)):
        first = line_at(text, len(text) - len(text.lstrip()))
        raise Refusal("expected 'p cnf VARIABLES CLAUSES'", first)
    if int(header[1]) > len(text) + _UNUSED_VARIABLES:
        cause = f"{header[1]} variables are far more than the file can use"
        raise Refusal(cause, line_at(text, header.start(1)))
    body = re.sub(r"p.*", "", text, count=1)
    _refuse_any(r"(?<!\S)(?!-?[0-9]{1,9}(?!\S))\S+", body, "is not a literal")
    _require_end(text, r"\s0", "a 0")
    _require_count(text, body.split().count("0"), int(header[2]), "clauses")


def _flatzinc(text: str) -> None:
    _require_end(_without(r"%.*", text), r"\bsolve\b[^;]*;", "a solve item")


def _osil(text: str) -> None:
    try:
        expat.ParserCreate().Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        is_short = cause in ("no element found", "unclosed token")
        raise Refusal(CUT_SHORT if is_short else f"not XML: {cause}", error.lineno) from None
    _refuse_any(r"(?i:>\s*nan\s*<|(?<!name)=.nan[\"'])", text, "is not a number")


def _nl(whole: str) -> None:
    """The format has no end mark, but its header counts what the segments have to hold."""
    lines = _without(r"#.*", whole).split("\n")
    try:
        _, rows, objectives = map(int, lines[1].split()[:3])
        jacobian, gradient = map(int, lines[7].split()[:2])
    except (IndexError, ValueError):
        raise Refusal(f"{CUT_SHORT}, or has no header of ten lines", last_line(whole)) from None
    if not whole.endswith("\n"):
        raise Refusal(f"{CUT_SHORT} in the middle of a line", last_line(whole))
    body = "\n" * 10 + "\n".join(lines[10:])
    found = Counter(re.findall(r"(?m)^[COrb]", body))
    for letter, count in re.findall(r"(?m)^([JG])\d+\s+(\d{1,18})", body):
        found[letter] += int(count)
    declared = {"C": rows, "O": objectives, "r": min(rows, 1), "b": 1, "J": jacobian, "G": gradient}
    for letter, count in declared.items():
        _require_count(whole, found[letter], count, f"entries of kind {letter}")
    _refuse_any(r"(?i:(?:^n|[ \t])[-+]?nan\b)", body, "is not a number")


CHECKS: dict[str, Callable[[str], None]] = {
    ".cip": _cip,
    ".pip": _pip,
    ".opb": _opb,
    ".wbo": _opb,
    ".cnf": _cnf,
    ".fzn": _flatzinc,
    ".osil": _osil,
    ".nl": _nl,
}
