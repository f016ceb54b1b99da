"""Telling TNTP network files."""

from pathlib import Path


def recognises(path: Path, head: str) -> bool:
    return "<NUMBER OF LINKS>" in head.upper()
