"""Information functions."""

from branchlab.envs.functions import NoInformation as Nothing

__all__ = ["Nothing"]
