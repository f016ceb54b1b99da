"""Answering to `import ecole`, for libraries that say so themselves."""

import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from branchlab.ecole import version as versions
from branchlab.envs import environment, legacy, observations
from branchlab.errors import InputError

__all__ = ["install"]

LATEST = str(versions.get_ecole_lib_version())
RELEASES = ("0.7.0", "0.7.1", "0.7.2", "0.7.3", "0.8.0", LATEST)
VARIABLE = "BRANCHLAB_ECOLE_VERSION"
_PACKAGE = "branchlab.ecole"
_ON_PATH = str(Path(__file__).with_name("on_path"))


def install(version: str = LATEST) -> None:
    """Make `import ecole` give this package, here and in the processes that this one starts.

    Parameters
    ----------
    version
        The release of Ecole that the program was written for, from 0.7.0 to 0.8.1. It becomes
        `ecole.__version__`. In 0.7 the edges of `NodeBipartite` are not divided by their row's
        norm, and `branchlab.ecole` itself stays as it is.

    Examples
    --------
    >>> branchlab.ecole.install("0.7.3")
    >>> import retro_branching.environments
    """
    _check(version)
    if (present := sys.modules.get("ecole")) is None:
        register(version)
    elif getattr(present, "install", None) is not install or present.__version__ != version:
        raise InputError("another `ecole` has been imported already; call `install` before that")
    pass_on(version)


def _check(version: str) -> None:
    if version not in RELEASES:
        raise InputError(f"Ecole {version} is not on offer; choose from {', '.join(RELEASES)}")


def pass_on(version: str) -> None:
    """Have new processes find our `ecole.py`. `multiprocessing` gives them this one's path."""
    _check(version)
    os.environ[VARIABLE] = version
    if _ON_PATH not in sys.path:
        sys.path.insert(0, _ON_PATH)
    folders = [_ON_PATH, *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, folders)))


def register(version: str) -> None:
    """Enter each module under Ecole's name. Imported a second time, it would be another one."""
    _check(version)
    modules = {
        name.removeprefix("branchlab."): module
        for name, module in list(sys.modules.items())
        if f"{name}.".startswith(f"{_PACKAGE}.")
    }
    sys.modules.update(modules if version == LATEST else _as_of(version, modules))


def _as_of(version: str, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """Copies of the modules, with what was different in that release."""
    info = versions.VersionInfo(*map(int, version.split(".")))
    copies = {module: ModuleType(module.__name__) for module in modules.values()}
    changes: dict[Any, Any] = {**copies, versions.get_ecole_lib_version: lambda: info}
    if info.minor == 7:
        changes |= _CHANGED_IN_0_7
    by_id = {id(old): new for old, new in changes.items()}
    for module, twin in copies.items():
        vars(twin).update({name: by_id.get(id(v), v) for name, v in vars(module).items()})
        if hasattr(twin, "__version__"):
            vars(twin)["__version__"] = version
    return {name: copies[module] for name, module in modules.items()}


_CHANGED_IN_0_7 = {
    observations.NodeBipartite: legacy.UnscaledNodeBipartite,
    environment.Branching: legacy.UnscaledBranching,
    environment.PrimalSearch: legacy.UnscaledPrimalSearch,
    legacy.BranchingSum: legacy.UnscaledBranchingSum,
}
