"""Tables for notebooks, which show what an object's `_repr_html_` returns."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_MOST_ROWS = 40
_MOST_CHARACTERS = 200


def _cell(value: Any, tag: str = "td") -> str:
    text = "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
    if len(text) > _MOST_CHARACTERS:
        text = f"{text[:_MOST_CHARACTERS]} ..."
    return f"<{tag}>{escape(text)}</{tag}>"


def html_table(
    title: str, header: Sequence[str], rows: Iterable[Iterable[Any]], *, whole: bool = False
) -> str:
    """A table. Unless it is to be `whole`, a long one ends with the number of rows left out."""
    listed = list(rows)
    shown = listed if whole else listed[:_MOST_ROWS]
    body = ["".join(map(_cell, row)) for row in shown]
    if more := len(listed) - len(shown):
        body.append(f'<td colspan="{len(header)}">and {more:,} more</td>')
    head = "".join(_cell(name, "th") for name in header)
    return (
        f"<table><caption>{escape(title)}</caption><thead><tr>{head}</tr></thead><tbody>"
        + "".join(f"<tr>{row}</tr>" for row in body)
        + "</tbody></table>"
    )


def html_paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)
