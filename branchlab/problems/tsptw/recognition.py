"""Telling the files of Lopez-Ibanez and Blum."""

from pathlib import Path


def recognises(path: Path, head: str) -> bool:
    """Whether the text is a size, as many rows of that many numbers, and pairs of numbers."""
    rows = [line.split() for line in head.split("\n") if line.strip()[:1] not in ("", "#")]
    if len(rows) < 3 or len(rows[0]) != 1 or not rows[0][0].isdecimal():
        return False
    size = int(rows[0][0][:9])
    expected = [size if k < size else 2 for k in range(len(rows) - 2)]  # the last may be cut off
    return len(rows) <= 2 * size + 1 and [len(row) for row in rows[1:-1]] == expected
