"""Ecole's interface to branchlab's environments: `import branchlab.ecole as ecole`."""

from branchlab.ecole import (
    core,
    data,
    dynamics,
    environment,
    information,
    instance,
    observation,
    reward,
    scip,
    typing,
    version,
)
from branchlab.ecole.alias import install
from branchlab.ecole.core import Exception as Exception
from branchlab.ecole.core import RandomEngine, spawn_random_engine
from branchlab.envs.functions import Default, DefaultType
from branchlab.envs.seeding import RandomGenerator, seed, spawn_random_generator
from branchlab.envs.solves import MarkovError
from branchlab.errors import InvalidAction

__all__ = [
    "Default",
    "DefaultType",
    "InvalidAction",
    "MarkovError",
    "RandomEngine",
    "RandomGenerator",
    "core",
    "data",
    "dynamics",
    "environment",
    "information",
    "install",
    "instance",
    "observation",
    "reward",
    "scip",
    "seed",
    "spawn_random_engine",
    "spawn_random_generator",
    "typing",
    "version",
]
__version__ = str(version.get_ecole_lib_version())
