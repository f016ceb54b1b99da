"""The versions and the hardware that a result was measured with."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from branchlab import __version__
from branchlab.scip.models import scip_version

_PACKAGES = ("pyscipopt", "numpy", "numba", "torch", "scikit-learn", "lightgbm")


def versions() -> dict[str, str]:
    own = {"branchlab": __version__, "python": platform.python_version(), "scip": scip_version()}
    return own | {name: version(name) for name in _PACKAGES}


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def _hardware() -> dict[str, Any]:
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30, 1),
    }


@cache
def machine() -> str:
    """What a run's time depends on. On a cluster, or after a move, runs may differ in this."""
    hardware = "{processor}, {cores} cores, {memory_gb:.0f} GiB, {system}".format(**_hardware())
    return f"{hardware}; SCIP {scip_version()}, Python {platform.python_version()}"


def environment() -> dict[str, Any]:
    return {"versions": versions(), "hardware": _hardware()}
