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

__all__ = [
    "Branching",
    "Configuring",
    "CutSelecting",
    "Deciding",
    "Environment",
    "PrimalSearch",
    "SeparatorConfiguring",
]
