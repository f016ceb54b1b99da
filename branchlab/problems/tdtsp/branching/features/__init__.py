"""Features of an arc as a branching candidate: our own sets, and the paper's."""

import numpy as np

from branchlab.core.decision import FeatureSets
from branchlab.errors import unknown
from branchlab.problems.tdtsp.branching.features import flows, paper, response, surroundings
from branchlab.problems.tdtsp.branching.features.candidates import Candidates

__all__ = ["FEATURE_SETS", "Candidates", "feature_table"]

_PARTS = {"arcs": (flows, response, surroundings), "flows": (flows,), "paper": (paper,)}
FEATURE_SETS: FeatureSets = {
    name: tuple(column for part in parts for column in part.NAMES) for name, parts in _PARTS.items()
}


def feature_table(candidates: Candidates, feature_set: str) -> np.ndarray:
    if feature_set not in _PARTS:
        raise unknown("feature set", feature_set, _PARTS)
    columns = {k: v for part in _PARTS[feature_set] for k, v in part.compute(candidates).items()}
    table = np.empty((len(candidates.arcs), len(columns)), np.float32)
    for position, name in enumerate(FEATURE_SETS[feature_set]):
        table[:, position] = columns[name]
    return np.nan_to_num(table, copy=False).clip(-1e3, 1e3)
