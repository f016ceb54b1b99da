"""The scorer that applies a trained model to a decision's features, and its stored form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from branchlab.core.decision import Decision, FeatureSets
from branchlab.errors import Misfit
from branchlab.files.store import Record, Store
from branchlab.models.base import Model
from branchlab.models.graph import GraphNetwork
from branchlab.models.inputs import Inputs
from branchlab.models.registry import load_model, save_model
from branchlab.scip.graph import LpGraph


@dataclass(frozen=True, eq=False)
class Learned:
    """A model, and the feature set that it was trained on.

    Attributes
    ----------
    link
        For pointwise labels: the slope and offset of the logistic that makes a score a chance.
    """

    feature_set: str
    feature_names: tuple[str, ...]
    inputs: Inputs
    model: Model
    link: tuple[float, float] | None = None

    learned: ClassVar[bool] = True
    KEYS: ClassVar[frozenset[str]] = frozenset(
        ("feature_set", "feature_names", "scale", "relative", "model", "encoder", "link")
    )

    def start(self, offered: FeatureSets) -> Callable[[Decision], np.ndarray]:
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
            inputs = np.hstack([own, inputs]) if self.model.graphs == "root" else own
        scores = self.model(inputs)
        if self.link is None:
            return scores
        slope, offset = self.link
        return np.exp(-np.logaddexp(0, -(slope * scores.astype(np.float64) + offset)))

    def embed(self, graph: LpGraph | None) -> np.ndarray | None:
        return None if self.model.graphs == "none" or graph is None else self.model.embed(graph)

    def save(self, store: Store) -> Record:
        record: Record = {
            "feature_set": self.feature_set,
            "feature_names": list(self.feature_names),
            "scale": store.put(self.inputs.scale),
            "relative": self.inputs.relative,
            **({} if self.link is None else {"link": list(self.link)}),
        }
        # The format has a graph network's encoder beside its head, and not around it.
        if type(self.model) is GraphNetwork:
            return record | self.model.save(store)
        return record | {"model": save_model(self.model, store)}

    @classmethod
    def load(cls, record: Record, store: Store) -> Self:
        names = tuple(record["feature_names"])
        inputs = Inputs(store.get(record["scale"], np.float32).ravel(), bool(record["relative"]))
        if len(inputs.scale) != len(names):
            raise ValueError("the features and their scales differ in number")
        if record.get("encoder"):
            model: Model = GraphNetwork.load(record, store, inputs.width)
        else:
            model = load_model(record["model"], store, inputs.width)
        link = None
        if "link" in record:
            slope, offset = map(float, record["link"])
            link = slope, offset
        return cls(record["feature_set"], names, inputs, model, link)


class _InTree:
    def __init__(self, learned: Learned, columns: np.ndarray | None) -> None:
        self.learned, self.columns, self.graphs = learned, columns, learned.model.graphs
        self.embeddings: np.ndarray | None = None

    def __call__(self, decision: Decision) -> np.ndarray:
        learned = self.learned
        features = decision.features(learned.feature_set)
        if self.columns is not None:
            features = features[:, self.columns]
        if self.graphs != "none":
            if self.graphs == "all" or self.embeddings is None or decision.at_root:
                self.embeddings = learned.embed(decision.graph())
            scores = learned.scores(features, decision.indices, self.embeddings)
        else:
            scores = learned.scores(features, _NO_INDICES)
        decision.note_ranking(scores)
        return scores


_NO_INDICES = np.empty(0, np.intp)
