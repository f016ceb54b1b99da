"""Reading an MPS file, free or fixed, and writing it again in a form that SCIP reads rightly.

SCIP guesses line by line which form it has, takes any text for a number, skips what it cannot
place, and lets the order of bounds matter. Rows, columns and ordinary bounds keep their order
here, since the order of SCIP's variables follows from it.
"""

import math
import re
from collections.abc import Callable

from branchlab.problems.milp.formats.mps_bounds import Bounds
from branchlab.problems.milp.formats.reading import (
    CUT_SHORT,
    ONLY_BOUNDED,
    Coefficients,
    Notices,
    Numbers,
    Reading,
    Refusal,
    fits_scip,
    last_line,
    line_at,
    require_sides,
    stand_in,
)
from branchlab.problems.milp.program import Draft

_Words = list[str]

_SIDES = {"L": (-math.inf, 0.0), "G": (0.0, math.inf), "E": (0.0, 0.0)}
_SENSES = {stem + end: stem for stem in ("MIN", "MAX") for end in ("", "IMIZE", "IMISE", "IMUM")}
_NOT_LINEAR = ("SOS", "QUADOBJ", "QCMATRIX", "INDICATORS")
_HEADED_BY_THEMSELVES = ("ROWS", "QUADOBJ", "QCMATRIX")
_OBJECTIVE, _FREE_ROW = -1, -2
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) {11}.{,8}")
_PULP_SENSE = re.compile(r"\*SENSE: *max", re.I)
_ENDATA = re.compile(r"\n[ \t]*ENDATA(?!\S)", re.I)


def read_mps(text: str) -> Reading:
    if not _ENDATA.search(text):
        raise Refusal(f"{CUT_SHORT}: it has no ENDATA", last_line(text))
    text, faults = text.replace("\N{NO-BREAK SPACE}", " "), []
    for split in (str.split, _fixed_fields):
        try:
            return _Reader(text).read(split)
        except Refusal as fault:
            faults.append(fault)
    raise max(faults, key=lambda fault: fault.line)  # the form that fits for longer is the file's


def _fixed_fields(line: str) -> _Words:
    """In the fixed form the columns tell the fields apart, and names may hold spaces."""
    if not (found := _FIXED_LINE.fullmatch(line.partition(" $")[0].rstrip().ljust(72))):
        return line.split()
    return [field.strip().replace(" ", "_") for field in found.groups() if not field.isspace()]


def _pairs(words: _Words) -> list[tuple[str, str]]:
    if len(words) not in (2, 4):
        raise Refusal("expected one or two names, each with a value")
    return list(zip(words[::2], words[1::2], strict=True))


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.line = text, 0
        self.draft, self.notices = Draft(), Notices()
        self.numbers, self.coefficients = Numbers(), Coefficients()
        self.title, self.sense, self.objective_name = "", "", ""
        self.rows: dict[str, int] = {}
        self.row_spelling: dict[int, str] = {}
        self.row_kinds: list[str] = []
        self.user_cuts: list[int] = []
        self.spelling: list[str] = []
        self.bounds = Bounds(self.draft, self.spelling, self.notices)
        self.column, self.column_rows, self.in_integers = "", set[int](), False
        self.values: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.products: set[tuple[int, int]] = set()
        self.section = ""
        # The lines for SCIP, in the order in which it wants them.
        parts = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_NOT_LINEAR)
        self.parts: dict[str, list[str]] = {part: [] for part in parts}
        self.out = self.parts["ROWS"]
        self.handlers: dict[str, Callable[[_Words], None]] = {
            "NAME": self.outside,
            **dict.fromkeys(("OBJSENSE", "OBJSENS", "OBJSEN"), self.objective_sense),
            "OBJNAME": self.name_objective,
            **dict.fromkeys(("ROWS", "USERCUTS", "LAZYCONS"), self.row),
            "COLUMNS": self.entries,
            **dict.fromkeys(("RHS", "RANGES"), self.sides),
            "BOUNDS": self.bound,
            "SOS": self.ordered_set,
            **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), self.product),
            "INDICATORS": self.indicator,
            "ENDATA": self.after_end,
        }

    def read(self, split: Callable[[str], _Words]) -> Reading:
        handle: Callable[[_Words], None] = self.outside
        comments = "$" in self.text
        for number, line in enumerate(self.text.split("\n"), start=1):
            if not (words := split(line)) or line[0] == "*":
                continue
            self.line = number
            if comments:
                words = self.without_comment(words)
            try:
                if (len(words) == 1 or not line[0].isspace()) and self.is_heading(words):
                    handle = self.begin(words[0].upper(), words[1:])
                else:
                    handle(words)
            except Refusal as fault:
                shown = " ".join(line.split())[:80]
                raise Refusal(f"'{shown}': {fault.cause}", self.line) from None
        return self.finish()

    def without_comment(self, words: _Words) -> _Words:
        """A `$` starts a comment, unless it starts a name."""
        for place in range(2, len(words)):
            word = words[place]
            if word[0] == "$" and word not in self.rows and word not in self.draft.index:
                return words[:place]
        return words

    def is_heading(self, words: _Words) -> bool:
        """Entries of the free form need no indent, and their sets have names such as `RHS`."""
        word = words[0].upper()
        is_lone = len(words) == 1 and self.section != "SOS"  # which has entries `S1` and `x:1`
        if is_lone and word not in self.handlers and self.section in self.parts:
            raise Refusal("this is neither a whole entry nor a section that SCIP knows")
        if word == "NAME":
            return not self.draft.row_names or self.section == "ENDATA"
        return word in self.handlers and len(words) <= 2

    def begin(self, section: str, rest: _Words) -> Callable[[_Words], None]:
        handler = self.handlers[section]
        if self.section == "ENDATA":
            raise Refusal("the model goes on after ENDATA")
        if self.in_integers:
            self.notices.add(self.line, "the last 'INTORG' has no 'INTEND'")
            self.in_integers = False
        self.section = section
        if section == "NAME":
            self.title = rest[0] if rest and fits_scip(rest[0]) else ""
        elif handler == self.row:
            if self.spelling:
                raise Refusal("rows come before COLUMNS")
            self.out = self.parts["ROWS"]
            self.out.append(section)
        elif handler == self.product:
            self.begin_products(rest)
        elif section == "COLUMNS" and self.spelling:
            raise Refusal("there is one section COLUMNS, and it comes before BOUNDS")
        elif section in self.parts:
            self.out = self.parts[section]
            if self.objective_name and self.rows.get(self.objective_name) != _OBJECTIVE:
                raise Refusal(f"OBJNAME names '{self.objective_name}', which is no row of type N")
            if rest and rest[0] in self.rows:
                raise Refusal("a value is missing")
        elif rest:
            handler(rest)
        return handler

    def outside(self, words: _Words) -> None:
        raise Refusal("expected a section such as ROWS; a comment begins with '*'")

    def after_end(self, words: _Words) -> None:
        self.notices.add(self.line, "what follows ENDATA is ignored")

    def objective_sense(self, words: _Words) -> None:
        if len(words) > 1 or words[0].upper() not in _SENSES or self.sense:
            raise Refusal("expected MIN or MAX, once")
        self.sense = _SENSES[words[0].upper()]

    def name_objective(self, words: _Words) -> None:
        if len(words) > 1 or self.rows:
            raise Refusal("expected one name, before ROWS")
        self.objective_name = words[0]

    def row(self, words: _Words) -> None:
        kind = words[0].upper()
        if len(words) != 2 or (kind != "N" and kind not in _SIDES):
            raise Refusal("expected a row's type (N, G, L or E) and its name")
        name = words[1]
        if name in self.rows:
            raise Refusal("there is a row of this name already")
        if kind != "N":
            row = self.draft.add_row(name, *_SIDES[kind])
            self.row_kinds.append(kind)
            if self.section == "USERCUTS":
                self.user_cuts.append(row)
        elif self.objective_name in ("", name):
            self.objective_name, row = name, _OBJECTIVE
        else:
            cause = "'{}' is a further row of type N; it is neither objective nor constraint"
            self.notices.add(self.line, cause, name)
            row = _FREE_ROW
        self.rows[name] = row
        if row != _FREE_ROW:
            self.row_spelling[row] = name if _is_plain(name) else stand_in(len(self.rows))
            # A name in the thirteenth column convinces SCIP for good that the form is free.
            self.out.append(f" {kind}          {self.row_spelling[row]}")

    def known_row(self, name: str) -> int:
        if name not in self.rows:
            raise Refusal(f"there is no row '{name[:40]}'")
        return self.rows[name]

    def constraint(self, name: str) -> str:
        if (row := self.known_row(name)) < 0:
            raise Refusal(f"the row '{name[:40]}' is of type N")
        return self.row_spelling[row]

    def known_column(self, name: str) -> int:
        if name not in self.draft.index:
            raise Refusal(f"there is no column '{name[:40]}'")
        return self.draft.index[name]

    def add_column(self, name: str) -> None:
        if name in self.draft.index:
            raise Refusal("the entries of a column must follow each other")
        column = self.draft.add_column(name, 0.0, math.inf, self.in_integers)
        self.spelling.append(name if _is_plain(name) else stand_in(column))
        if self.in_integers:
            self.bounds.marked[column] = self.line
        self.column, self.column_rows = name, set()

    def entries(self, words: _Words) -> None:
        count = len(words)
        if count > 1 and words[1] == "'MARKER'":
            self.marker(words)
            return
        if count != 3 and count != 5:
            raise Refusal("expected a column, and one or two rows, each with a value")
        if words[0] != self.column:
            self.add_column(words[0])
        self.entry(words[1], words[2])
        if count == 5:
            self.entry(words[3], words[4])

    def entry(self, name: str, word: str) -> None:
        draft, row, weight = self.draft, self.known_row(name), self.coefficients[word]
        if row == _FREE_ROW:  # the column exists all the same
            if not self.column_rows:
                self.out.append(f" {self.spelling[-1]} {self.row_spelling[_OBJECTIVE]} 0")
            return
        if row in self.column_rows:
            raise Refusal(f"this column has a value in row '{name[:40]}' already")
        self.column_rows.add(row)
        if row == _OBJECTIVE:
            draft.costs[-1] = weight
        else:
            draft.rows.append(row)
            draft.columns.append(len(draft.costs) - 1)
            draft.weights.append(weight)
        self.out.append(f" {self.spelling[-1]} {self.row_spelling[row]} {word}")

    def marker(self, words: _Words) -> None:
        if words[2:] not in (["'INTORG'"], ["'INTEND'"]):
            raise Refusal("expected 'INTORG' or 'INTEND'")
        if words[2] == "'INTEND'" and not self.in_integers:
            raise Refusal("no 'INTORG' comes before this")
        self.in_integers = words[2] == "'INTORG'"
        self.out.append(f" M 'MARKER' {words[2]}")

    def one_set(self, name: str) -> None:
        if (first := self.set_names.setdefault(self.section, name)) != name:
            raise Refusal(f"a second set of {self.section} after '{first[:40]}'; keep only one")

    def sides(self, words: _Words) -> None:
        if len(words) % 2:
            self.one_set(words[0])
        given = self.values[self.section]
        for name, word in _pairs(words[len(words) % 2 :]):
            row = self.known_row(name)
            value = self.coefficients[word] if row == _OBJECTIVE else self.numbers[word]
            if row == _FREE_ROW or (row == _OBJECTIVE and self.section == "RANGES"):
                continue
            if row not in given:
                given[row] = value
                self.out.append(f" S {self.row_spelling[row]} {word}")
                self.settle(row)
            elif given[row] != value:
                raise Refusal(f"row '{name[:40]}' has another value in {self.section} already")

    def settle(self, row: int) -> None:
        """Work out a row's sides from its type, right-hand side and range."""
        side, width = self.values["RHS"].get(row, 0.0), self.values["RANGES"].get(row)
        if row == _OBJECTIVE:
            self.draft.offset = -side
            return
        kind = self.row_kinds[row]
        if width is None:
            width = 0.0 if kind == "E" else math.inf
        elif math.isinf(side):
            raise Refusal("a range needs a finite right-hand side")
        if kind == "L" or (kind == "E" and width < 0):
            lhs, rhs = -math.inf if math.isinf(width) else side - abs(width), side
        else:
            lhs, rhs = side, math.inf if math.isinf(width) else side + abs(width)
        require_sides(lhs, rhs)
        self.draft.lhs[row], self.draft.rhs[row] = lhs, rhs

    def bound(self, words: _Words) -> None:
        kind, set_name, name, word = self.bounds.fields(words)
        if set_name:
            self.one_set(set_name)
        if name not in self.draft.index:  # OR-Tools lists its unused variables only here
            self.notices.add(self.line, ONLY_BOUNDED, name)
            self.add_column(name)
        self.bounds.add(self.line, kind, self.draft.index[name], self.numbers[word])

    def ordered_set(self, words: _Words) -> None:
        is_column = words[0] in self.draft.index and len(words) == 2 and self.out
        if words[0] in ("S1", "S2") and not is_column:
            self.out.append(f" {words[0]} SOS{len(self.out)}")
            return
        # The writers differ: `x 1`, `x:1`, and `set x 1`.
        *_, name, word = "", "", *(words if len(words) > 1 else words[0].rsplit(":", 1))
        if not self.out or len(words) > 3:
            raise Refusal("expected S1 or S2, and then columns with their weights")
        spelling = self.spelling[self.known_column(name)]
        if spelling in ("S1", "S2"):
            raise Refusal("SCIP would take this column for a new set; rename it")
        self.out.append(f" {spelling} {self.coefficients[word]}")

    def begin_products(self, rest: _Words) -> None:
        self.products = set()
        if self.section == "QCMATRIX":
            self.out = self.parts["QCMATRIX"]
            self.out.append(f"QCMATRIX {self.constraint(rest[0] if rest else '')}")
        elif self.parts["QUADOBJ"] or rest not in ([], [self.objective_name]):
            raise Refusal("the objective has one quadratic section, and rows have a QCMATRIX")
        else:
            self.out = self.parts["QUADOBJ"]
            self.out.append("QMATRIX" if self.section == "QMATRIX" else "QUADOBJ")

    def product(self, words: _Words) -> None:
        for name, word in _pairs(words[1:]):
            first, second = self.known_column(words[0]), self.known_column(name)
            if not self.section.endswith("MATRIX") and (second, first) in self.products:
                raise Refusal(f"{self.section} holds one triangle; call a whole matrix QMATRIX")
            self.products.add((first, second))
            weight = self.coefficients[word]
            self.out.append(f" {self.spelling[first]} {self.spelling[second]} {weight}")

    def indicator(self, words: _Words) -> None:
        if len(words) != 4 or words[0].upper() != "IF" or self.numbers[words[3]] not in (0, 1):
            raise Refusal("expected IF, a row, a binary column, and 0 or 1")
        row, column = self.constraint(words[1]), self.known_column(words[2])
        self.bounds.switches[column] = self.line
        self.out.append(f" IF {row} {self.spelling[column]} {self.numbers[words[3]]:.0f}")

    def finish(self) -> Reading:
        if not self.sense and (found := _PULP_SENSE.search(self.text)):
            cause = "maximising, as PuLP's comment says; other readers minimise this file"
            self.notices.add(line_at(self.text, found.start()), cause)
            self.sense = "MAX"
        self.coefficients.note(self.notices, self.text)
        self.parts["BOUNDS"] = self.bounds.finish()
        for row in self.user_cuts:
            self.draft.lhs[row], self.draft.rhs[row] = -math.inf, math.inf

        lines = [f"NAME {self.title}", "OBJSENSE", f"    {self.sense or 'MIN'}"]
        for part, own in self.parts.items():
            if part in ("COLUMNS", "RHS") or (own and part not in _HEADED_BY_THEMSELVES):
                lines.append(part)
            lines += own
        further = any(self.parts[part] for part in _NOT_LINEAR)
        pairs = zip(self.spelling, self.draft.index, strict=True)
        return Reading(
            "\n".join([*lines, "ENDATA\n"]).encode(),
            {spelling: name for spelling, name in pairs if spelling != name},
            None if further or self.bounds.semicontinuous else self.draft.finish(),
            self.notices.listed(),
        )


def _is_plain(name: str) -> bool:
    return name[0] not in "$'" and fits_scip(name)
