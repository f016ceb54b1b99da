"""Finds the libscip that PySCIPOpt uses and opens it to ctypes and Numba."""

import ctypes
from pathlib import Path

import llvmlite.binding
import pyscipopt

from branchlab.errors import BranchlabError

SUPPORTED_MAJOR = 10
"""Function signatures and enum values are those of this SCIP release."""


def _locate() -> Path:
    package = Path(pyscipopt.__file__).parent
    for folder in (package.with_name("pyscipopt.libs"), package / ".dylibs"):
        for bundled in sorted(folder.glob("*scip*")):
            return bundled
    # A PySCIPOpt built from source links SCIP, whose symbols its extension module then resolves.
    return Path(pyscipopt.scip.__file__)


PATH = _locate()
LIBRARY = ctypes.CDLL(str(PATH))
VERSION = (LIBRARY.SCIPmajorVersion(), LIBRARY.SCIPminorVersion(), LIBRARY.SCIPtechVersion())
if VERSION[0] != SUPPORTED_MAJOR:
    raise BranchlabError(
        f"branchlab needs SCIP {SUPPORTED_MAJOR}, but PySCIPOpt uses SCIP "
        f"{'.'.join(map(str, VERSION))}; install the PySCIPOpt 6 wheel"
    )

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_ssize_t, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def expose(name: str) -> None:
    """Let kernels link to this function.

    Opening the library to the whole process would do that too, but OR-Tools would then run on
    our SCIP, and not on the one that it was built for.
    """
    llvmlite.binding.add_symbol(name, ctypes.cast(LIBRARY[name], ctypes.c_void_p).value)


def address(model: pyscipopt.Model) -> int:
    """The `SCIP*` of a model."""
    return int(_capsule_pointer(model.to_ptr(False), b"scip"))
