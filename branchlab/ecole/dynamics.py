"""Dynamics."""

from branchlab.envs.dynamics import (
    BranchingDynamics,
    ConfiguringDynamics,
    CutSelectionDynamics,
    Dynamics,
    PrimalSearchDynamics,
    SeparatorDynamics,
)

__all__ = [
    "BranchingDynamics",
    "ConfiguringDynamics",
    "CutSelectionDynamics",
    "Dynamics",
    "PrimalSearchDynamics",
    "SeparatorDynamics",
]
