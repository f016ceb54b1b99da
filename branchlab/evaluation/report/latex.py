"""The tables as LaTeX, in ASCII that any engine takes. Whatever a user has named stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

from branchlab.evaluation.table import Table, one_line

_LONGEST_LINE = 20


def _commands(form: str, names: str) -> dict[str, str]:
    """From commands and the Unicode names of their characters, such as `geq=GREATER-THAN ...`."""
    pairs = (entry.strip().split("=") for entry in names.split(","))
    return {unicodedata.lookup(name): form % command for command, name in pairs}


_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
    tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
_MATHS = """geq=GREATER-THAN OR EQUAL TO, leq=LESS-THAN OR EQUAL TO, neq=NOT EQUAL TO,
    approx=ALMOST EQUAL TO, pm=PLUS-MINUS SIGN, times=MULTIPLICATION SIGN, div=DIVISION SIGN,
    cdot=MIDDLE DOT, infty=INFINITY, in=ELEMENT OF, surd=SQUARE ROOT, sum=N-ARY SUMMATION,
    rightarrow=RIGHTWARDS ARROW, leftarrow=LEFTWARDS ARROW, uparrow=UPWARDS ARROW,
    downarrow=DOWNWARDS ARROW, ell=SCRIPT SMALL L, Delta=INCREMENT, mu=MICRO SIGN"""
_TEXT = """ss=LATIN SMALL LETTER SHARP S, ae=LATIN SMALL LETTER AE, AE=LATIN CAPITAL LETTER AE,
    o=LATIN SMALL LETTER O WITH STROKE, O=LATIN CAPITAL LETTER O WITH STROKE,
    l=LATIN SMALL LETTER L WITH STROKE, L=LATIN CAPITAL LETTER L WITH STROKE,
    oe=LATIN SMALL LIGATURE OE, i=LATIN SMALL LETTER DOTLESS I, textdegree=DEGREE SIGN,
    textendash=EN DASH, textendash=MINUS SIGN, textemdash=EM DASH,
    textquoteleft=LEFT SINGLE QUOTATION MARK, textquoteright=RIGHT SINGLE QUOTATION MARK,
    textquotedblleft=LEFT DOUBLE QUOTATION MARK, textquotedblright=RIGHT DOUBLE QUOTATION MARK,
    textbackslash=REVERSE SOLIDUS, textasciitilde=TILDE, textasciicircum=CIRCUMFLEX ACCENT,
    textless=LESS-THAN SIGN, textgreater=GREATER-THAN SIGN, textbar=VERTICAL LINE,
    textasciigrave=GRAVE ACCENT"""
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc", strict=True)
)  # fmt: skip


def _greek(command: str) -> str:
    size = "SMALL" if command.islower() else "CAPITAL"
    return unicodedata.lookup(f"GREEK {size} LETTER {command.upper().replace('MB', 'M')}")


_SPELLINGS = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After the \\ that ends a row, these would be read as its options.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {_greek(command): f"$\\{command}$" for command in _GREEK.split()}
    | _commands("$\\%s$", _MATHS)
    | _commands("\\%s{}", _TEXT)
)


def _spelt(character: str) -> str:
    if character in _SPELLINGS or character.isascii():
        return _SPELLINGS.get(character, character)
    base, *marks = parts = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if all(part in _SPELLINGS or part.isascii() for part in parts):
        plain, form = "".join(map(_spelt, parts)), unicodedata.decomposition(character)
        if form.startswith(("<super>", "<sub>")):
            return f"\\text{form[1 : form.index('>')]}script{{{plain}}}"
        return plain
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex stops at what its fonts lack


def _escaped(text: str) -> str:
    spelt = "".join(map(_spelt, unicodedata.normalize("NFC", one_line(text))))
    return re.sub("-(?=-)", "-{}", spelt)


def _cell(text: str, width: int, side: str, place: str) -> str:
    """Text beyond `width` goes on further lines, since a `tabular` breaks none."""
    lines = textwrap.wrap(one_line(text), width) if len(text) > width else [text]
    if len(lines) < 2:
        return _escaped(text)
    stacked = r" \\ ".join(map(_escaped, lines))
    return rf"\begin{{tabular}}[{place}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _row(cells: Iterable[str]) -> str:
    return f"    {' & '.join(cells)} \\\\"


def _header(table: Table) -> str:
    """A heading is broken where it is wider than its column's cells."""
    widths = (
        max(*map(len, heading.split()), *map(len, cells), 1)
        for heading, *cells in zip(table.header, *table.rows, strict=True)
    )
    return _row(_cell(h, w, "r", "b") for h, w in zip(table.header, widths, strict=True))


def _body(cells: Sequence[str]) -> str:
    return _row([_cell(cells[0], _LONGEST_LINE, "l", "t"), *map(_escaped, cells[1:])])


def as_latex(tables: Iterable[Table]) -> str:
    lines = [r"% Needs \usepackage{booktabs}. With graphicx, a table that is too wide is scaled."]
    for table in tables:
        lines += [
            r"\begin{table}",
            r"  \centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"  \caption{{{_escaped(table.title)}}}",
            rf"  \sbox0{{\begin{{tabular}}{{@{{}}l{'r' * (len(table.header) - 1)}@{{}}}}",
            r"    \toprule",
            _header(table),
            r"    \midrule",
            *map(_body, table.rows),
            r"    \bottomrule",
            r"  \end{tabular}}",
            r"  \ifdefined\resizebox\ifdim\wd0>\linewidth",
            r"    \sbox2{\usebox0}\sbox0{\resizebox{\linewidth}{!}{\usebox2}}\fi\fi",
            r"  \usebox0",
            r"\end{table}",
            "",
        ]
    return "\n".join(lines)
