"""Models."""

from branchlab.ecole.scip import callback
from branchlab.envs.model import Model, ScipError, Stage
from branchlab.envs.pauses import HeurTiming

Exception = ScipError
"""Its name in Ecole 0.7."""

__all__ = ["HeurTiming", "Model", "ScipError", "Stage", "callback"]
