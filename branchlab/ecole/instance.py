"""Instance generators."""

from branchlab.envs.generators import (
    CapacitatedFacilityLocationGenerator,
    CombinatorialAuctionGenerator,
    FamilyGenerator,
    FileGenerator,
    IndependentSetGenerator,
    SetCoverGenerator,
)

__all__ = [
    "CapacitatedFacilityLocationGenerator",
    "CombinatorialAuctionGenerator",
    "FamilyGenerator",
    "FileGenerator",
    "IndependentSetGenerator",
    "SetCoverGenerator",
]
