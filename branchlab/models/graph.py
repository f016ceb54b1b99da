"""The graph network, at every decision or at the root alone. Only using one imports torch."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from branchlab.files.store import Record, Store
from branchlab.models.base import Model
from branchlab.models.lesson import Lesson
from branchlab.models.module import from_module, load_state, save_state
from branchlab.models.registry import load_model, save_model
from branchlab.scip.graph import LpGraph

if TYPE_CHECKING:
    from branchlab.models.networks import GraphEncoder

_CALIBRATION_GRAPHS = 8


@dataclass(frozen=True, eq=False)
class GraphNetwork(Model):
    """An encoder that embeds each variable, and a head that scores the embeddings.

    Attributes
    ----------
    root_only
        Whether the root's embeddings serve the whole tree, joined by each decision's inputs.
    """

    encoder: "GraphEncoder"
    head: Model
    root_only: bool = False
    name = "graph"
    fits: ClassVar = {"gnn": "all", "hybrid": "root"}

    @classmethod
    def fit(cls, lesson: Lesson) -> Self:
        import torch

        from branchlab.models.descent import Ranker, fit_network
        from branchlab.models.networks import GraphEncoder, perceptron

        settings = lesson.settings
        torch.manual_seed(settings.seed)
        graphs, root_only = lesson.graphs(_CALIBRATION_GRAPHS), settings.model == "hybrid"
        widths = graphs[0].variable_features.shape[1], graphs[0].row_features.shape[1]
        encoder = GraphEncoder(*widths, settings.embedding)
        encoder.calibrate(graphs)
        head = perceptron(settings.embedding + (lesson.width if root_only else 0), settings.hidden)
        ranker = fit_network(Ranker(head, encoder, root_only), lesson)
        assert ranker.encoder is not None
        return cls(ranker.encoder, from_module(ranker.head), root_only)

    @property
    def graphs(self) -> str:
        return "root" if self.root_only else "all"

    def embed(self, graph: LpGraph) -> np.ndarray:
        return self.encoder.embed(graph)

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return self.head(inputs)

    def save(self, store: Store) -> Record:
        head = save_model(self.head, store)
        shape, weights = list(self.encoder.shape), save_state(self.encoder, store)
        encoder = {"shape": shape, "root_only": self.root_only, "weights": weights}
        return {"model": head, "encoder": encoder}

    @classmethod
    def load(cls, record: Record, store: Store, width: int) -> Self:
        from branchlab.models.networks import GraphEncoder

        shape, root_only = record["encoder"]["shape"], bool(record["encoder"]["root_only"])
        encoder = load_state(GraphEncoder(*shape), record["encoder"]["weights"], store)
        head = load_model(record["model"], store, shape[-1] + (width if root_only else 0))
        return cls(encoder, head, root_only)

    def tunable(self) -> np.ndarray | None:
        return self.head.tunable()

    def tuned(self, weights: np.ndarray) -> Self:
        return replace(self, head=self.head.tuned(weights))
