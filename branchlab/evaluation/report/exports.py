"""The tables as LaTeX, Markdown and CSV. Whatever a user has named stays text in each."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields

from branchlab.evaluation.results import Results
from branchlab.evaluation.statistics import Speedup, Summary, speedup, summarise
from branchlab.evaluation.table import Table
from branchlab.files.spreadsheets import csv_text

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After the \\ that ends a row, these would be read as its options.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
    }
)
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#]")
_MEASURES = [field.name for field in fields(Summary) if field.name != "speedup"]


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", _one_line(text).translate(_LATEX))


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text))


def as_latex(tables: Iterable[Table]) -> str:
    def row(cells: Sequence[str]) -> str:
        return f"    {' & '.join(map(_latex, cells))} \\\\"

    lines = [r"% Needs \usepackage{booktabs}."]
    for table in tables:
        lines += [
            r"\begin{table}",
            r"  \centering\small",
            rf"  \caption{{{_latex(table.title)}}}",
            rf"  \begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"    \toprule",
            row(table.header),
            r"    \midrule",
            *map(row, table.rows),
            r"    \bottomrule",
            r"  \end{tabular}",
            r"\end{table}",
            "",
        ]
    return "\n".join(lines)


def as_markdown(tables: Iterable[Table]) -> str:
    def row(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    lines = []
    for table in tables:
        header, *rows = (row(map(_markdown, cells)) for cells in (table.header, *table.rows))
        rule = row([":---", *["---:"] * (len(table.header) - 1)])
        lines += [f"### {_markdown(table.title)}", "", header, rule, *rows, ""]
    return "\n".join(lines)


def as_csv(results: Results) -> str:
    """Unrounded, a row for each family and method. Rows without a family are over all families."""

    def ratio(value: Speedup | None) -> list[float | None]:
        return [None] * 3 if value is None else [value.value, *(value.interval or [None] * 2)]

    rows: list[Sequence[object]] = [
        ["family", *_MEASURES, "speedup", "speedup_low", "speedup_high"]
    ]
    for family in results.families:
        for row in summarise([r for r in results.runs if r.family == family], results.baseline):
            rows.append([family, *(getattr(row, name) for name in _MEASURES), *ratio(row.speedup)])
    for method in results.methods if len(results.families) > 1 else ():
        if method != results.baseline:
            overall = ratio(speedup(results.runs, method, results.baseline))
            rows.append([None, method, *[None] * (len(_MEASURES) - 1), *overall])
    return csv_text(rows)
