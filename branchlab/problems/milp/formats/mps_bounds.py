"""The BOUNDS section of an MPS file."""

import math
from collections import defaultdict

from branchlab.problems.milp.formats.reading import (
    Notices,
    Refusal,
    is_number,
    require_sides,
    spelled,
)
from branchlab.problems.milp.program import Draft

_LOWER, _UPPER, _SEMI = ("LO", "LI", "MI"), ("UP", "UI", "PL"), ("SC", "SI")
_WITH_VALUE = ("LO", "LI", "UP", "UI", "FX", *_SEMI)
_TWIN = {"LO": "LI", "LI": "LO", "UP": "UI", "UI": "UP"}
_WITHOUT_VALUE = ("MI", "PL", "FR", "BV")


class Bounds:
    """Collects the bounds of each column, of which a later one replaces an earlier one.

    Attributes
    ----------
    marked, switches
        The columns between integer markers and those that indicators depend on, with their lines.
    """

    def __init__(self, draft: Draft, spelling: list[str], notices: Notices) -> None:
        self.draft, self.spelling, self.notices = draft, spelling, notices
        self.marked: dict[int, int] = {}
        self.switches: dict[int, int] = {}
        self.semicontinuous = False
        self._entries: list[tuple[str, int, float]] = []
        self._given: dict[int, dict[str, float]] = defaultdict(dict)
        self._lines: dict[int, int] = {}

    def fields(self, words: list[str]) -> tuple[str, str, str, str]:
        """An entry's type, set, column and value. The set is often left blank."""
        kind, rest, columns = words[0].upper(), words[1:], self.draft.index
        if kind not in _WITH_VALUE and kind not in _WITHOUT_VALUE:
            raise Refusal(f"expected one of {', '.join(_WITH_VALUE + _WITHOUT_VALUE)}")
        needs_value = kind in _WITH_VALUE and kind not in _SEMI
        match rest:
            case [set_name, name, word]:
                return kind, set_name, name, word
            case [name, word] if name in columns and is_number(word) and kind in _WITH_VALUE:
                return kind, "", name, word
            case [name, word] if name in columns and word not in columns:
                return kind, "", name, word
            case [set_name, name] if not needs_value and (name in columns or not is_number(name)):
                return kind, set_name, name, "0"
            case [name] if not needs_value:
                return kind, "", name, "0"
        raise Refusal("expected a type of bound, a set, a known column and a value")

    def add(self, line: int, kind: str, column: int, value: float) -> None:
        draft, given = self.draft, self._given[column]
        if kind in _SEMI and value == 0:
            value = math.inf
        if given.setdefault(kind, value) != value or given.get(_TWIN.get(kind, ""), value) != value:
            raise Refusal(f"this column has another {kind} bound already")
        lower, upper = draft.lower[column], draft.upper[column]
        match kind:
            case "LO" | "LI":
                lower = value
            case "UP" | "UI" | "SC" | "SI":
                upper = value
            case "FX":
                lower = upper = value
            case "MI":
                lower = -math.inf
            case "PL":
                upper = math.inf
            case "FR":
                lower, upper = -math.inf, math.inf
            case "BV":
                lower, upper = max(lower, 0.0), min(upper, 1.0)
        require_sides(lower, upper)
        draft.lower[column], draft.upper[column] = lower, upper
        draft.integer[column] |= kind in ("LI", "UI", "SI", "BV")
        self._entries.append((kind, column, value))
        self._lines[column] = line

    def finish(self) -> list[str]:
        """Apply the defaults, and return the section's lines for SCIP."""
        draft, names = self.draft, list(self.draft.index)
        for column, line in self.marked.items():
            if column not in self._given:
                draft.upper[column] = 1.0
                cause = "the integer column '{}' has no bounds, which by convention makes it binary"
                self.notices.add(line, cause, names[column])
        restated = {column for column in self._given if not self._is_ordinary(column)}
        lines = [
            self._line(kind, column, value)
            for kind, column, value in self._entries
            if column not in restated and column not in self.switches
        ]
        for column in sorted(restated - self.switches.keys()):
            lines += self._restated(column, names[column])
        for column, line in self.switches.items():
            lower, upper = draft.lower[column], draft.upper[column]
            if not draft.integer[column] or lower < 0 or upper > 1:
                raise Refusal(f"the indicator '{names[column]}' is not binary", line)
            lines.append(self._line("BV", column, 0.0))
            if lower > 0 or upper < 1:
                lines.append(self._line("FX", column, float(lower > 0)))
        return lines

    def _is_ordinary(self, column: int) -> bool:
        """Whether SCIP reads the entries rightly. It forgets a binary's upper bound at a lower."""
        lower, upper = self.draft.lower[column], self.draft.upper[column]
        match list(self._given[column]):
            case [only]:
                return lower <= upper and only not in _SEMI
            case [first, second] if first in _LOWER:
                return second in _UPPER
            case [first, second] if first in _UPPER:
                return second in _LOWER and (upper > 1 or not self.draft.integer[column])
        return False

    def _restated(self, column: int, name: str) -> list[str]:
        draft, given, line = self.draft, self._given[column], self._lines[column]
        if draft.upper[column] < 0 and given.keys() <= {"UP", "UI"}:
            draft.lower[column] = -math.inf
            cause = (
                "'{}' has a negative upper bound, which by convention takes away its lower bound"
            )
            self.notices.add(line, cause, name)
        lower, upper = draft.lower[column], draft.upper[column]
        is_semi = not given.keys().isdisjoint(_SEMI)
        if is_semi and upper < max(lower, 0):
            raise Refusal(
                f"the semicontinuous '{name}' has an upper bound below 0 or its lower", line
            )
        # With 0 between its bounds a column is not semicontinuous, but SCIP would open a gap.
        is_semi &= lower > 0
        self.semicontinuous |= is_semi
        return [
            self._line("LI" if draft.integer[column] else "LO", column, lower),
            self._line("SC" if is_semi else "UP", column, upper),
        ]

    def _line(self, kind: str, column: int, value: float) -> str:
        return f" {kind} B {self.spelling[column]} {spelled(value)}"
