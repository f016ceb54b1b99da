"""Dynamics."""

from branchlab.envs.dynamics import (
    BranchingDynamics,
    ConfiguringDynamics,
    CutSelectionDynamics,
    DecisionDynamics,
    Dynamics,
    PrimalSearchDynamics,
    SeparatorDynamics,
)

__all__ = [
    "BranchingDynamics",
    "ConfiguringDynamics",
    "CutSelectionDynamics",
    "DecisionDynamics",
    "Dynamics",
    "PrimalSearchDynamics",
    "SeparatorDynamics",
]
