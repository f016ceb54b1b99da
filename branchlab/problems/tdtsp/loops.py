"""Kernels for the innermost loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from branchlab.jit import kernel

F = TypeVar("F", bound=Callable[..., Any])


def loop(function: F) -> F:
    """A kernel that creates no array, and so is compiled without reference counting.

    Counting the arrays of a tuple in and out of a small helper costs more than the helper itself.
    """
    compiled = cast(Any, kernel(function))
    if hasattr(compiled, "targetoptions"):  # not where Numba is switched off
        compiled.targetoptions["_nrt"] = False
    return cast(F, compiled)
