"""Ecole's compiled module, through which some programs reach its classes."""

import sys

from branchlab.ecole import (
    data,
    dynamics,
    information,
    instance,
    observation,
    reward,
    scip,
    version,
)
from branchlab.envs.functions import Default, DefaultType
from branchlab.envs.generators import IteratorExhausted
from branchlab.envs.seeding import RandomGenerator, seed, spawn_random_generator
from branchlab.envs.solves import MarkovError
from branchlab.errors import BranchlabError

# The names of Ecole 0.7. `Exception` is in no `__all__`, lest `import *` hide Python's own.
Exception = BranchlabError
RandomEngine, spawn_random_engine = RandomGenerator, spawn_random_generator
get_build_version = version.get_ecole_lib_version
get_build_scip_version = version.get_scip_buildtime_version

__all__ = [
    "Default",
    "DefaultType",
    "IteratorExhausted",
    "MarkovError",
    "RandomEngine",
    "RandomGenerator",
    "data",
    "dynamics",
    "get_build_scip_version",
    "get_build_version",
    "information",
    "instance",
    "observation",
    "reward",
    "scip",
    "seed",
    "spawn_random_engine",
    "spawn_random_generator",
    "version",
]

# So that `import ecole.core.scip` works, as `import os.path` does.
for _module in (data, dynamics, information, instance, observation, reward, scip, version):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
sys.modules[f"{__name__}.scip.callback"] = scip.callback
