"""Features from the search tree: how the parent node ranked a candidate, and the tree's state."""

from dataclasses import dataclass

import numpy as np
from pyscipopt import Model

from branchlab.jit import kernel

_PER_CANDIDATE = ("parent_candidate", "parent_inverse_rank", "parent_value_change")
_PER_NODE = ("depth", "plunge_depth", "nodes", "open_nodes", "gap_closed", "candidates")
NAMES = (*_PER_CANDIDATE, *_PER_NODE)

_REMEMBERED_NODES = 20_000


@dataclass(frozen=True)
class _Ranking:
    indices: np.ndarray
    values: np.ndarray
    scores: np.ndarray


_NO_RANKING = _Ranking(np.empty(0, np.int64), np.empty(0), np.empty(0))


@kernel
def _compare(
    indices: np.ndarray,
    values: np.ndarray,
    old_indices: np.ndarray,
    old_values: np.ndarray,
    old_scores: np.ndarray,
    state: np.ndarray,
) -> np.ndarray:
    features = np.zeros((len(indices), 3 + len(state)), np.float32)
    old_position = np.full(1 + max(indices.max(), old_indices.max() if len(old_indices) else 0), -1)
    old_position[old_indices] = np.arange(len(old_indices))
    for i in range(len(indices)):
        features[i, 3:] = state
        old = old_position[indices[i]]
        if old >= 0:
            rank = 1 + np.sum(old_scores > old_scores[old])
            features[i, :3] = (1.0, 1.0 / rank, abs(values[i] - old_values[old]))
    return features


class Lookback:
    """Remembers the rankings at the most recent nodes of one tree."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._rankings: dict[int, _Ranking] = {}

    def remember(self, indices: np.ndarray, values: np.ndarray, scores: np.ndarray) -> None:
        node = self.model.getCurrentNode().getNumber()
        self._rankings[node] = _Ranking(indices, values, np.asarray(scores, np.float64))
        if len(self._rankings) > _REMEMBERED_NODES:
            del self._rankings[next(iter(self._rankings))]

    def features(self, indices: np.ndarray, values: np.ndarray) -> np.ndarray:
        model = self.model
        parent = model.getCurrentNode().getParent()
        old = _NO_RANKING if parent is None else self._rankings.get(parent.getNumber(), _NO_RANKING)
        lower = model.getLowerbound()
        closed = (model.getLPObjVal() - lower) / max(model.getCutoffbound() - lower, 1e-9)
        state = np.array(
            [
                model.getDepth(),
                model.getPlungeDepth(),
                model.getNNodes(),
                model.getNLeaves(),
                min(max(closed, 0.0), 1.0),
                len(indices),
            ]
        )
        return _compare(indices, values, old.indices, old.values, old.scores, state)
