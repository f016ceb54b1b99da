"""Scorers that apply a trained model to a decision's features."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from branchlab.core.decision import Branching, Decision, FeatureSets
from branchlab.policies.base import Misfit, Scorer
from branchlab.policies.compiled import Inputs
from branchlab.policies.conversion import Model
from branchlab.scip.graph import Graph, bipartite

if TYPE_CHECKING:
    from branchlab.policies.networks import GraphEncoder


@dataclass(frozen=True, eq=False)
class Learned:
    """A model, and the feature set that it was trained on.

    Attributes
    ----------
    encoder
        A graph network whose embedding of each variable joins the model's inputs.
    root_only
        Whether the encoder runs at the root alone, and its embeddings serve the whole tree.
    """

    feature_set: str
    feature_names: tuple[str, ...]
    inputs: Inputs
    model: Model
    encoder: "GraphEncoder | None" = None
    root_only: bool = False

    def start(self, offered: FeatureSets) -> Scorer:
        if self.feature_set not in offered:
            raise Misfit(
                f"it needs the feature set '{self.feature_set}', and this formulation offers "
                f"{', '.join(map(repr, offered))}"
            )
        names = list(offered[self.feature_set])
        if missing := [name for name in self.feature_names if name not in names]:
            raise Misfit(f"it needs the feature '{missing[0]}', which this formulation lacks")
        # Looking columns up by name keeps a policy working when its feature set grows.
        columns = [names.index(name) for name in self.feature_names]
        return _InTree(self, None if columns == list(range(len(names))) else np.array(columns))

    def __call__(self, decision: Decision) -> np.ndarray:
        return _InTree(self, None)(decision)

    def scores(
        self, features: np.ndarray, indices: np.ndarray, embeddings: np.ndarray | None = None
    ) -> np.ndarray:
        """The scores of candidates with raw `features`, given what `embed` returned."""
        inputs = self.inputs(features)
        if embeddings is not None:
            # Columns priced since the graph was read get the last row, which is zero.
            own = embeddings[np.minimum(indices, len(embeddings) - 1)]
            inputs = np.hstack([own, inputs]) if self.root_only else own
        return self.model(inputs)

    def embed(self, graph: Graph | None) -> np.ndarray | None:
        return None if self.encoder is None or graph is None else self.encoder.embed(graph)


class _InTree:
    def __init__(self, learned: Learned, columns: np.ndarray | None) -> None:
        self.learned, self.columns = learned, columns
        self.embeddings: np.ndarray | None = None

    def __call__(self, decision: Any) -> np.ndarray:
        learned = self.learned
        features = decision.features(learned.feature_set)
        if self.columns is not None:
            features = features[:, self.columns]
        if not isinstance(decision, Branching):
            return learned.model(learned.inputs(features))
        if learned.encoder is not None:
            stale = self.embeddings is None or decision.model.getDepth() == 0
            if stale or not learned.root_only:
                self.embeddings = learned.embed(bipartite(decision.model))
        scores = learned.scores(features, decision.indices, self.embeddings)
        decision.note_ranking(scores)
        return scores
