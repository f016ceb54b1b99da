"""A MILP as the text of a file that SCIP reads."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Model
from scipy import sparse

from branchlab.errors import InputError
from branchlab.files.text import read_text, suffix
from branchlab.problems.milp.recognition import SUFFIXES
from branchlab.problems.milp.syntax import check_syntax
from branchlab.scip.models import quiet_model, read_into

_TERMS_PER_LINE = 12


@dataclass(frozen=True, repr=False)
class Milp:
    """The content of a problem file, and the ending that tells its format."""

    content: bytes
    suffix: str = ".lp"
    source: str = "instance"

    def load(self, model: Model | None = None) -> Model:
        """The problem in `model`, or in a new one."""
        model = quiet_model() if model is None else model
        read_into(model, self.content, self.suffix, self.source)
        return model


def read_milp(path: Path) -> Milp:
    text = read_text(path)
    if suffix(path) not in SUFFIXES:
        raise InputError(f"{path}: a MILP file ends in one of {', '.join(SUFFIXES)}")
    check_syntax(text, suffix(path), path)
    milp = Milp(text.encode() + b"\n", suffix(path), str(path))
    model = milp.load()
    variables = model.getNVars()
    model.free()
    if not variables:  # SCIP's LP reader takes any text for a comment
        raise InputError(f"{path}: no variables found; is this really a {milp.suffix} file?")
    return milp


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
