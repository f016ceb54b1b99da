"""Environments."""

from branchlab.envs.environment import (
    Branching,
    Configuring,
    CutSelecting,
    Deciding,
    Environment,
    PrimalSearch,
    SeparatorConfiguring,
)
from branchlab.envs.legacy import BranchingSum

__all__ = [
    "Branching",
    "BranchingSum",
    "Configuring",
    "CutSelecting",
    "Deciding",
    "Environment",
    "PrimalSearch",
    "SeparatorConfiguring",
]
