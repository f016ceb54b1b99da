"""The versions and the hardware that a result was measured with."""

import platform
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


def environment() -> dict[str, Any]:
    return {
        "versions": versions(),
        "hardware": {
            "system": f"{platform.system()} {platform.machine()}",
            "processor": _processor(),
            "cores": psutil.cpu_count(),
            "memory_gb": round(psutil.virtual_memory().total / 2**30, 1),
        },
    }
