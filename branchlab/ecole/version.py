"""Versions: of the Ecole interface that is implemented, and of SCIP."""

import platform
from pathlib import Path
from typing import NamedTuple

from branchlab import __version__ as _branchlab_version
from branchlab.scip.models import scip_path, scip_version


class VersionInfo(NamedTuple):
    """A version number, which prints with dots.

    Attributes
    ----------
    major, minor, patch
        Its three parts.
    """

    major: int
    minor: int
    patch: int

    @property
    def revision(self) -> str:
        """The release of branchlab, where Ecole gives its commit."""
        return f"branchlab {_branchlab_version}"

    @property
    def build_type(self) -> str:
        """Always `Release`."""
        return "Release"

    @property
    def build_os(self) -> str:
        """The system that it runs on, which is where kernels are compiled."""
        return platform.system()

    @property
    def build_time(self) -> str:
        """Empty, since nothing is built in advance."""
        return ""

    @property
    def build_compiler(self) -> str:
        """Always `Numba`."""
        return "Numba"

    def __str__(self) -> str:
        return ".".join(map(str, self))


def get_ecole_lib_version() -> VersionInfo:
    """The release of Ecole whose interface is implemented.

    Returns
    -------
    VersionInfo
        Not the version of branchlab.
    """
    return VersionInfo(0, 8, 1)


def get_scip_lib_version() -> VersionInfo:
    """The release of SCIP that is loaded.

    Returns
    -------
    VersionInfo
        That of the library which PySCIPOpt uses.
    """
    return VersionInfo(*map(int, scip_version().split(".")))


def get_ecole_lib_path() -> Path:
    """Where the interface is implemented.

    Returns
    -------
    pathlib.Path
        The folder of this package.
    """
    return Path(__file__).parent


def get_scip_lib_path() -> Path:
    """Where SCIP was loaded from.

    Returns
    -------
    pathlib.Path
        The library that PySCIPOpt uses.
    """
    return scip_path()


get_scip_buildtime_version = get_scip_lib_version
__version__ = str(get_ecole_lib_version())
