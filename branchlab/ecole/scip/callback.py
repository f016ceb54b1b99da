"""The callbacks at which `Model.solve_iter` pauses."""

from branchlab.envs.pauses import (
    BranchruleCall,
    BranchruleConstructor,
    HeuristicCall,
    HeuristicConstructor,
    Result,
    Type,
    frequency_always,
    frequency_offset_none,
    max_bound_distance_none,
    max_depth_none,
    name,
    priority_max,
)

__all__ = [
    "BranchruleCall",
    "BranchruleConstructor",
    "HeuristicCall",
    "HeuristicConstructor",
    "Result",
    "Type",
    "frequency_always",
    "frequency_offset_none",
    "max_bound_distance_none",
    "max_depth_none",
    "name",
    "priority_max",
]
