"""Versions: of the Ecole interface that is implemented, and of SCIP."""

from typing import NamedTuple

from branchlab.scip.models import scip_version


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


get_scip_buildtime_version = get_scip_lib_version
