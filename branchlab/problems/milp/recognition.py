"""Telling the files that SCIP reads."""

from pathlib import Path

from branchlab.files.text import suffix

SUFFIXES = (".mps", ".lp", ".cip", ".opb", ".wbo", ".pip", ".fzn", ".osil", ".cnf", ".zpl", ".rlp")


def recognises(path: Path, head: str) -> bool:
    return suffix(path) in SUFFIXES
