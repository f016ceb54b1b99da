"""Matplotlib figures that need no display."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from branchlab.errors import InputError
from branchlab.files.atomic import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""With the metadata to leave out, so that the same picture is the same file."""


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: a picture's name ends in .{', .'.join(_FORMATS)}")
    return kind


def render(figure: "Figure", kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata=_FORMATS[kind])
    return buffer.getvalue()


def save_figure(figure: "Figure", path: Path) -> None:
    write_bytes(path, render(figure, picture_format(path)))
