"""Matplotlib figures that need no display."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from branchlab.errors import InputError
from branchlab.files.atomic import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg")


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: "Figure", path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: a picture's name ends in .{', .'.join(_FORMATS)}")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130)
    write_bytes(path, buffer.getvalue())
