"""Environments."""

from branchlab.envs.environment import (
    Branching,
    Configuring,
    CutSelecting,
    Environment,
    PrimalSearch,
    SeparatorConfiguring,
)

__all__ = [
    "Branching",
    "Configuring",
    "CutSelecting",
    "Environment",
    "PrimalSearch",
    "SeparatorConfiguring",
]
