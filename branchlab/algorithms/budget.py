"""Keeping the work outside SCIP within the time limit and the machine's memory."""

import psutil

from branchlab.core.solver import Solver
from branchlab.errors import InputError


class OutOfTime(Exception):
    """Leaves nested work at the time limit; the formulation catches it and reports its best."""


def check_time(solver: Solver) -> None:
    if not solver.remaining:
        raise OutOfTime


def require_memory(estimate: float, what: str) -> None:
    """Refuse `what`, which would take `estimate` bytes, unless it fits in this machine."""
    if estimate > (total := psutil.virtual_memory().total):
        raise InputError(
            f"{what} would take about {estimate / 2**30:,.1f} GiB, "
            f"and this machine has {total / 2**30:,.1f} GiB"
        )
