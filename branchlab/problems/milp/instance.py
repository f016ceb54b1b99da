"""A MILP as the text of a file that SCIP reads."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Model
from scipy import sparse

from branchlab.errors import InputError
from branchlab.files.text import read_bytes, read_text, suffix
from branchlab.problems.milp.formats import vetted
from branchlab.problems.milp.formats.reading import Reading
from branchlab.problems.milp.recognition import SUFFIXES, ZIMPL, format_by_content
from branchlab.scip.models import quiet_model
from branchlab.scip.reading import read_into, rename_variables

_TERMS_PER_LINE = 12
_HEAD = 1 << 16


@dataclass(frozen=True, repr=False)
class Milp:
    """The content of a problem file, and the ending that tells its format.

    Attributes
    ----------
    reading
        What our checks made of a file. Generated content needs none.
    """

    content: bytes
    suffix: str = ".lp"
    source: str = "instance"
    reading: Reading | None = field(default=None, compare=False)

    def load(self, model: Model | None = None) -> Model:
        """The problem in `model`, or in a new one."""
        model = quiet_model() if model is None else model
        reading = self.reading or Reading(self.content)
        for warning in read_into(model, reading.content, self.suffix, self.source):
            warnings.warn(f"{self.source}: {warning}", stacklevel=1)
        rename_variables(model, reading.names)
        return model


def read_milp(path: Path) -> Milp:
    if suffix(path) == ZIMPL:
        raise InputError(
            f"{path}: this SCIP has no ZIMPL; make an LP file with `zimpl {path.name}`"
        )
    if suffix(path) == ".nl" and read_bytes(path).startswith(b"b"):
        raise InputError(f"{path}: a binary .nl file; write it as text, in AMPL with `write g...`")
    text = read_text(path)
    ending, content = _format_of(path, text[:_HEAD]), text.encode()
    return Milp(content, ending, str(path), vetted(content, ending, path))


def _format_of(path: Path, head: str) -> str:
    named, found = suffix(path), format_by_content(head)
    if {named, found} == {".lp", ".mps"}:
        warnings.warn(f"{path}: read as the {found} file that it is", stacklevel=1)
    elif named in SUFFIXES:
        return named
    if found is None:
        raise InputError(f"{path}: neither its name nor its text is that of {', '.join(SUFFIXES)}")
    return found


def from_matrix(
    title: str,
    objective: ArrayLike,
    blocks: list[tuple[sparse.csr_array, str, ArrayLike]],
    *,
    maximise: bool = False,
    binary: ArrayLike = True,
    upper: float = 1.0,
) -> Milp:
    """The LP file of a program over `x0, x1, ...`.

    Each block is `(matrix, "<=" | ">=" | "=", right-hand sides)`. Variables that the mask
    `binary` leaves out are continuous between 0 and `upper`.
    """
    costs = np.asarray(objective, float)
    lines = [f"\\ {title}", "Maximize" if maximise else "Minimize"]
    lines += [f" obj: {_sum(np.arange(len(costs)), costs)}", "Subject To"]
    row = 0
    for matrix, sense, sides in blocks:
        for i, side in enumerate(np.broadcast_to(sides, matrix.shape[0])):
            span = slice(matrix.indptr[i], matrix.indptr[i + 1])
            if span.stop > span.start:
                terms = _sum(matrix.indices[span], matrix.data[span])
                lines.append(f" c{row}: {terms} {sense} {side:.12g}")
                row += 1
    mask = np.broadcast_to(np.asarray(binary, bool), len(costs))
    lines += ["Bounds", *(f" 0 <= x{j} <= {upper:.12g}" for j in np.flatnonzero(~mask))]
    lines += ["Binaries", *(f" x{j}" for j in np.flatnonzero(mask)), "End", ""]
    return Milp("\n".join(lines).encode(), source=title)


def _sum(columns: np.ndarray, weights: np.ndarray) -> str:
    terms = [f"{w:+.12g} x{j}" for j, w in zip(columns.tolist(), weights.tolist(), strict=True)]
    starts = range(0, len(terms), _TERMS_PER_LINE)
    return "\n  ".join(" ".join(terms[start : start + _TERMS_PER_LINE]) for start in starts)


def incidence(sets: list, width: int) -> sparse.csr_array:
    """The 0-1 matrix with one row for each of `sets`."""
    columns = np.array([j for members in sets for j in sorted(members)], np.int64)
    starts = np.cumsum([0, *map(len, sets)])
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(sets), width))
