"""Versions: of the Ecole interface that is implemented, and of SCIP."""

from typing import NamedTuple

from branchlab.scip.models import scip_version


class VersionInfo(NamedTuple):
    major: int
    minor: int
    patch: int

    def __str__(self) -> str:
        return ".".join(map(str, self))


def get_ecole_lib_version() -> VersionInfo:
    return VersionInfo(0, 8, 1)


def get_scip_lib_version() -> VersionInfo:
    return VersionInfo(*map(int, scip_version().split(".")))


get_scip_buildtime_version = get_scip_lib_version
