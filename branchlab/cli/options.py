"""Options that several commands share."""

import tomllib
from typing import Annotated, Any

import typer

from branchlab.errors import InputError

Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key; may be given many times."),
]
Jobs = Annotated[int | None, typer.Option(min=1, help="Solves at once; by default one per core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Solve on the workers of a Dask scheduler.")
]
MemoryLimit = Annotated[
    float | None, typer.Option(metavar="GIB", help="Kill a solve that takes more memory.")
]


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """Values are read as in TOML, and otherwise as text."""
    parsed = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes KEY=VALUE, not '{assignment}'")
        literal = text.lower() if text.lower() in ("true", "false") else text
        try:
            parsed[key] = tomllib.loads(f"value = {literal}")["value"]
        except (ValueError, RecursionError):
            parsed[key] = text
    return parsed
