"""Telling Cordeau's files by the widths of their first lines."""

from pathlib import Path

from branchlab.files.text import Line

HEADER_FIELDS, NODE_FIELDS = 5, 7


def recognises(path: Path, head: str) -> bool:
    lines = [Line("", text, text.split()) for text in head.split("\n") if text.strip()]
    widths = [len(line.words) for line in lines if line.numeric][:4]
    return widths == [HEADER_FIELDS, *[NODE_FIELDS] * 3]
