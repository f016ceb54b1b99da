"""What the readers of all formats return, raise and share."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from branchlab.problems.milp.program import Program

INFINITE = 1e20
"""From here on SCIP takes a number for infinity."""
_NEGLIGIBLE = 1e-9
"""Up to here SCIP takes a coefficient for zero."""
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.I | re.A)
_LONGEST_NUMBER = 400
_LONGEST_NAME = 255
CUT_SHORT = "the file is cut short"
ONLY_BOUNDED = "'{}' has a bound, but is in no row and not in the objective"


@dataclass(frozen=True, repr=False)
class Reading:
    """A file that has passed our checks.

    Attributes
    ----------
    content
        What SCIP is given: the same model, in a form that its reader cannot mistake.
    names
        The true names of the variables that have a stand-in in `content`.
    program
        The model as we read it ourselves, if it is linear.
    notices
        The lines at which we chose one of several meanings, and the choice.
    """

    content: bytes
    names: Mapping[str, str] = field(default_factory=dict)
    program: Program | None = None
    notices: Sequence[tuple[int, str]] = ()


class Refusal(Exception):
    """A fault in a file. Its line is filled in by the first caller that knows it."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


class Notices:
    """The first notice of each kind, so that a habit of a writer costs one line."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}
        self._counts: Counter[str] = Counter()

    def add(self, line: int, text: str, name: str = "") -> None:
        """`name` takes the place of `{}` in `text`."""
        self._first.setdefault(text, (line, text.format(name)))
        self._counts[text] += 1

    def listed(self) -> list[tuple[int, str]]:
        return sorted(
            (line, text + (f" ({more} more like it)" if (more := self._counts[kind] - 1) else ""))
            for kind, (line, text) in self._first.items()
        )


class Numbers(dict[str, float]):
    """The value of each word that must be a number. Files repeat few, so each is checked once."""

    def __missing__(self, word: str) -> float:
        if not is_number(word):
            raise Refusal(f"'{word[:40]}' is not a number with a decimal point")
        value = float(word)
        self[word] = value if abs(value) < INFINITE else math.copysign(math.inf, value)
        return self[word]


class Coefficients(dict[str, float]):
    """Like `Numbers`, but finite. `negligible` is the first that SCIP will take for zero."""

    negligible: str | None = None

    def __missing__(self, word: str) -> float:
        if math.isinf(value := Numbers()[word]):
            raise Refusal(f"the coefficient {word[:40]} is not below the limit of {INFINITE:g}")
        if 0 < abs(value) <= _NEGLIGIBLE:
            self.negligible = self.negligible or word
        self[word] = value
        return value

    def note(self, notices: Notices, text: str) -> None:
        if self.negligible:
            found = re.search(rf"(?<![\w.]){re.escape(self.negligible)}(?!\d)", text)
            cause = "SCIP takes a coefficient as small as {} for zero; rescale the model"
            notices.add(line_at(text, found.start() if found else 0), cause, self.negligible)


def is_number(word: str) -> bool:
    return len(word) <= _LONGEST_NUMBER and _NUMBER.fullmatch(word) is not None


def fits_scip(name: str) -> bool:
    """Whether SCIP's readers have room for a name."""
    return len(name.encode()) <= _LONGEST_NAME


def stand_in(number: int) -> str:
    """A name for SCIP's reader, which begins with a character that no text that we read holds."""
    return f"\ufeff{number}"


def spelled(value: float) -> str:
    return repr(max(-INFINITE, min(value, INFINITE)))


def require_sides(lower: float, upper: float) -> None:
    if lower == math.inf or upper == -math.inf:
        raise Refusal(f"nothing can meet this: from {INFINITE:g} on, a number is infinite")


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def last_line(text: str) -> int:
    return line_at(text, len(text.rstrip()))
