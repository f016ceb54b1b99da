"""Ecole 0.8's interface to branchlab's environments: `import branchlab.ecole as ecole`."""

from branchlab.ecole import (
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
from branchlab.envs.functions import Default, DefaultType
from branchlab.envs.seeding import RandomGenerator, seed, spawn_random_generator
from branchlab.envs.solves import MarkovError
from branchlab.errors import InvalidAction

__all__ = [
    "Default",
    "DefaultType",
    "InvalidAction",
    "MarkovError",
    "RandomGenerator",
    "data",
    "dynamics",
    "environment",
    "information",
    "instance",
    "observation",
    "reward",
    "scip",
    "seed",
    "spawn_random_generator",
    "typing",
    "version",
]
__version__ = str(version.get_ecole_lib_version())
