"""Reward functions."""

from branchlab.envs.rewards import (
    Arithmetic,
    Constant,
    Cumulative,
    DualIntegral,
    FairNodes,
    IsDone,
    LpIterations,
    NNodes,
    PrimalDualIntegral,
    PrimalIntegral,
    Reward,
    SolvingTime,
)

__all__ = [
    "Arithmetic",
    "Constant",
    "Cumulative",
    "DualIntegral",
    "FairNodes",
    "IsDone",
    "LpIterations",
    "NNodes",
    "PrimalDualIntegral",
    "PrimalIntegral",
    "Reward",
    "SolvingTime",
]
