"""Telling OR-Library's job shop files."""

from itertools import chain
from pathlib import Path


def recognises(path: Path, head: str) -> bool:
    """Two numbers, then as many lines as jobs, each of which visits every machine once."""
    rows = [line.split() for line in head.splitlines() if line.strip()[:1].isdigit()]
    whole = all(word.isdecimal() and len(word) < 19 for word in chain(*rows))
    if len(rows) < 2 or len(rows[0]) != 2 or not whole:
        return False
    machines = int(rows[0][1])
    return len(rows) == int(rows[0][0]) + 1 and all(
        len(row) == 2 * machines and sorted(map(int, row[::2])) == list(range(machines))
        for row in rows[1:]
    )
