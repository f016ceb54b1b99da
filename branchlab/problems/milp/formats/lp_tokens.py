"""The words of an LP file, and the lines that they stand on."""

import re
from bisect import bisect
from functools import cached_property

from branchlab.problems.milp.formats.reading import Refusal

END = ""
"""The token past the last one."""

_LETTER = r"[^\s\-+:<>=\[\]*^(]"
# PySCIPOpt writes names as they were given: `x[0,1]`, `y(a, -1)`, `z[('New York', 2)]`.
_INDEX = r"\[(?:[^][\n<>=*^]|\[[^][\n]*\])*\]|\((?:(?! - )[\w ,.'\"-])*\)(?<!-\))|\("
_TOKEN = re.compile(
    r"->|[-+:\[\]*^/]|[<>=][<>=]?|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    rf"|(?:{_LETTER}|\()(?:{_LETTER}++|{_INDEX})*+"
)
_COMMENT = re.compile(r"\\.*")
_TYPESET = {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "≤": "<=", "≥": ">="}


class Tokens:
    """`words[at]` is the next token. Lines are worked out only if something asks for one."""

    def __init__(self, text: str) -> None:
        self.text = _COMMENT.sub("", text)
        for typeset, plain in _TYPESET.items():
            self.text = self.text.replace(typeset, plain)
        self.words: list[str] = _TOKEN.findall(self.text)
        self.count = len(self.words)
        self.words += [END] * 4
        self.at = 0
        self._starts: list[int] = []
        self._scan = _TOKEN.finditer(self.text)

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.at + ahead]

    def take(self) -> str:
        self.at = min(self.at + 1, self.count + 1)
        return self.words[self.at - 1]

    def skip(self, word: str) -> bool:
        found = self.words[self.at] == word
        self.at += found
        return found

    def expect(self, word: str, purpose: str) -> None:
        if not self.skip(word):
            raise Refusal(f"expected '{word}' {purpose}")

    def _start(self, position: int) -> int:
        position = min(position, self.count - 1)
        while len(self._starts) <= position:
            self._starts.append(next(self._scan).start())
        return self._starts[position] if self._starts else 0

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(found.end() for found in re.finditer("\n", self.text))]

    def line(self, position: int) -> int:
        return bisect(self._line_starts, self._start(position))

    def indent(self, position: int) -> int | None:
        """How far a token is indented, if it is the first of its line."""
        line = self.line(position)
        if position and self.line(position - 1) == line:
            return None
        return self._start(position) - self._line_starts[line - 1]

    def excerpt(self, position: int) -> str:
        """The part of a token's line around it."""
        start = self._start(position)
        before = self.text[max(start - 40, 0) : start].rpartition("\n")[2]
        return " ".join((before + self.text[start : start + 40].partition("\n")[0]).split())
