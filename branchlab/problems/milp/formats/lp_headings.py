"""Telling the headings of an LP file from variables with names such as `bin`, `gen` or `end`."""

from collections.abc import Container

from branchlab.problems.milp.formats.lp_tokens import Tokens
from branchlab.problems.milp.formats.reading import Refusal, is_number

OBJECTIVES = ("Minimize", "Maximize")
ROWS = ("Subject To", "Lazy Constraints", "User Cuts")
LISTS = ("Generals", "Binaries", "Semis")

_SPELLINGS = {
    "Minimize": ("min", "minimize", "minimise", "minimum"),
    "Maximize": ("max", "maximize", "maximise", "maximum"),
    "Subject To": ("subject to", "such that", "st", "st.", "s.t."),
    "Lazy Constraints": ("lazy constraints",),
    "User Cuts": ("user cuts",),
    "General Constraints": ("general constraints",),
    "Bounds": ("bounds", "bound"),
    "Generals": ("generals", "general", "gen", "integers", "integer", "int"),
    "Binaries": ("binaries", "binary", "bin"),
    "Semis": ("semi - continuous", "semis", "semi"),
    "SOS": ("sos",),
    "End": ("end",),
}
_HEADINGS = [(name, words.split()) for name, own in _SPELLINGS.items() for words in own]
KEYWORDS = frozenset(words[0] for _, words in _HEADINGS)
_AFTER_A_NAME = frozenset([":", "<", "<=", "=<", ">", ">=", "=>", "=", "==", "*", "^", "free"])


class Headings:
    """Finds headings. `section` is the last one taken."""

    def __init__(self, tokens: Tokens, variables: Container[str]) -> None:
        self.tokens, self.variables = tokens, variables
        self.section = ""
        self._lower_case = False

    def ahead(self) -> tuple[str, int] | None:
        """The heading that begins at the next token, if one does, and its number of tokens."""
        tokens = self.tokens
        if tokens.words[tokens.at].lower() not in KEYWORDS:
            return None
        coming = [word.lower() for word in tokens.words[tokens.at : tokens.at + 3]]
        for name, words in _HEADINGS:
            if coming[: len(words)] == words:
                return (name, len(words)) if len(words) > 1 or self._is_heading(name) else None
        return None

    def take(self) -> str | None:
        if (found := self.ahead()) is None:
            return None
        if not self.section:
            self._lower_case = self.tokens.peek().islower()
        self.section = found[0]
        self.tokens.at += found[1]
        return self.section

    def _is_heading(self, name: str) -> bool:
        tokens = self.tokens
        word, following = tokens.peek(), tokens.peek(1)
        if not self.section or tokens.at == tokens.count - 1:
            return True
        if following.lower() in _AFTER_A_NAME:
            return False
        if following in ("+", "-") or word in self.variables:
            return self._layout_says_heading(name)
        return True

    def _layout_says_heading(self, name: str) -> bool:
        tokens = self.tokens
        word, at = tokens.peek(), tokens.at
        indent = tokens.indent(at)
        if word not in self.variables:
            is_alone = indent is not None and tokens.indent(at + 1) is not None
            opens_rows = name == "Subject To" and tokens.words[at - 1] != ":"
            return is_alone or opens_rows or (name == "Bounds" and is_number(tokens.peek(2)))
        if indent != 0 or word.islower() != self._lower_case:
            return False
        if self.section in LISTS and not tokens.indent(at + 1):
            raise Refusal(f"'{word}' may be the variable or a heading; indent the variables")
        return True
