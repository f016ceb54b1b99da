"""The controller that explores a solve and records the expert at a share of its decisions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from branchlab.core.decision import Choose, Decision, FeatureSets, LateDecision
from branchlab.core.solver import Solver, Tree
from branchlab.datasets.dataset import Graphs
from branchlab.datasets.shards import Sample
from branchlab.decisions.options import KindName, RuleOptions
from branchlab.decisions.registry import DEFAULT_KIND, KINDS
from branchlab.decisions.scored import (
    ScoredRule,
    Scorer,
    classical,
    prepared,
    scored_rule,
    scorer_of,
    scores_of,
)
from branchlab.decisions.settings.separators import SeparatorSetting
from branchlab.errors import BranchlabError, InputError, unknown
from branchlab.policies.base import Policy
from branchlab.scip.graph import LpGraph

_FRUITLESS = 20
"""An instance is left after this many expert calls for each sample wanted."""


class Collection(RuleOptions):
    """What to record.

    Attributes
    ----------
    decision
        `branching`, `cuts`, `separators`, `rows`, `nodes`, `primal`, `neighbourhoods`, `beam`, or
        your own.
    features
        The feature set; by default the formulation's first.
    samples
        An instance's solve ends when it has given this many, unless its labels come afterwards.
    expert_share
        The chance that the expert is asked, and followed, at a decision.
    shortlist
        For branching, the expert scores only this many candidates: half of them the explorer's
        favourites, and half at random. The others are masked.
    graphs
        Also store the bipartite graph of `all` recorded nodes, for `gnn`, or of the `root`, for
        `hybrid`.
    menu
        Short for this key of `rule`. For `separators`: the settings to compare, in place of the
        standard ones.
    time_limit, seed
        Those of each solve.
    """

    decision: KindName = DEFAULT_KIND
    features: str | None = None
    samples: PositiveInt = 50
    expert_share: float = Field(0.2, gt=0, le=1)
    shortlist: int | None = Field(None, ge=2)
    graphs: Graphs = "none"
    menu: tuple[SeparatorSetting, ...] = ()
    time_limit: PositiveFloat = 300
    seed: int = Field(0, ge=0, lt=2**31)


class Enough(Exception):
    """Ends a solve that has given all of its samples."""


class Recorder:
    """Records `settings.decision`, as the scorer of that kind's rule.

    The policy's rule for that decision explores; without one, the classical rule does. The
    policy's other rules, and those that add up, act as they always do.
    """

    def __init__(self, settings: Collection, policy: Policy, seed: int) -> None:
        self.settings, self.kind = settings, KINDS[settings.decision]
        kind = self.kind
        own = next((r for r in policy.rules if r.kind == kind.name and not kind.additive), None)
        self.context = policy if own is None else policy.without(kind.name)
        self.explorer = (None if own is None else scorer_of(own, seed)) or classical
        if isinstance(own, ScoredRule):
            self.rule = replace(own, scorer=self)
        else:
            self.rule = scored_rule(kind, self, settings.rule, {"menu": settings.menu})
        self.random = np.random.default_rng(seed)
        self.samples: list[Sample] = []
        self.feature_set = ""
        self.feature_names: tuple[str, ...] = ()
        self.decisions = self.invalid_labels = self._expert_calls = 0
        self._explore: Scorer = classical
        self._root_graph: LpGraph | None = None
        self._unlabelled: list[tuple[Sample, Callable[[], np.ndarray]]] = []
        self._between_trees = False

    def attach(self, tree: Tree, solver: Solver) -> None:
        if self._between_trees:
            return
        if self.settings.graphs != "none" and not self.kind.has_graph(tree):
            raise InputError(
                "graphs can be collected only where the candidates are SCIP's variables, which "
                f"those of this {self.kind.name} decision are not"
            )
        solver.after_tree.append(self._tree_has_ended)
        self.rule.attach(tree, solver)

    def chooser(self, kind: str, solver: Solver) -> Choose | None:
        if kind != self.kind.name:
            return None
        if self.settings.graphs != "none":
            raise InputError(f"graphs cannot be collected between trees, where {kind} is decided")
        self._between_trees = True
        return self.rule.chooser(solver)

    def start(self, offered: FeatureSets) -> Scorer:
        self.feature_set = self.settings.features or next(iter(offered))
        if self.feature_set not in offered:
            raise unknown("feature set", self.feature_set, offered)
        self.feature_names = tuple(offered[self.feature_set])
        self._explore = prepared(self.explorer, offered)
        self._root_graph = None
        return self

    def __call__(self, decision: Decision) -> np.ndarray:
        self.decisions += 1
        if self.settings.graphs == "root" and (self._root_graph is None or decision.at_root):
            self._root_graph = decision.graph()
        explored = scores_of(self._explore, decision)
        # Later decisions look back at the explorer's ranking: a deployed policy has no expert's.
        decision.note_ranking(explored)
        if not self._wants(decision):
            return explored
        if isinstance(decision, LateDecision):
            if len(self.samples) + len(self._unlabelled) < self.settings.samples:
                self._unlabelled.append((self._sample(decision), decision.hindsight()))
            return explored
        return self._ask_expert(decision, explored)

    def _wants(self, decision: Decision) -> bool:
        if self.kind.rare:
            return True
        enough = len(decision) >= self._fewest_labels
        return enough and self.random.random() < self.settings.expert_share

    @property
    def _fewest_labels(self) -> int:
        return 1 if self.kind.pointwise else 2

    def _shortlist(self, explored: np.ndarray) -> np.ndarray:
        size = self.settings.shortlist or len(explored)
        if size >= len(explored):
            return np.arange(len(explored))
        favourites, others = np.split(np.argsort(-explored, kind="stable"), [size // 2])
        return np.sort([*favourites, *self.random.permutation(others)[: size - len(favourites)]])

    def _ask_expert(self, decision: Any, fallback: np.ndarray) -> np.ndarray:
        """The expert's scores, or `fallback` where they say nothing."""
        scores = np.full(len(decision), np.nan)
        if self.kind.shortlists:
            asked = self._shortlist(fallback)
            scores[asked] = self._checked(decision.expert(asked), len(asked))
        else:
            scores = self._checked(decision.expert(), len(decision))
        if self._is_usable(scores):
            self.samples.append(replace(self._sample(decision), scores=scores))
        if self._has_enough or decision.expert_solves_instance:
            raise Enough
        if self.kind.pointwise:
            return np.where(np.isnan(scores), fallback, scores)
        tells_apart = self._is_usable(scores) and np.nanmax(scores) > np.nanmin(scores)
        return scores if tells_apart else fallback

    def _checked(self, given: np.ndarray, count: int) -> np.ndarray:
        """One call's labels, counted, with NaN for those that are invalid."""
        labels = np.array(given, np.float64)
        if labels.shape != (count,):
            raise BranchlabError(f"an expert gave labels of shape {labels.shape} for {count} asked")
        labels[np.isinf(labels)] = np.nan
        if self.kind.pointwise and ((labels < 0) | (labels > 1)).any():
            raise BranchlabError(f"the pointwise labels of '{self.kind.name}' must be from 0 to 1")
        self._expert_calls += 1
        self.invalid_labels += int(np.isnan(labels).sum())
        return labels

    def _is_usable(self, labels: np.ndarray) -> bool:
        return int((~np.isnan(labels)).sum()) >= self._fewest_labels

    @property
    def _has_enough(self) -> bool:
        wanted = self.settings.samples
        return len(self.samples) >= wanted or self._expert_calls >= _FRUITLESS * wanted

    def _sample(self, decision: Decision) -> Sample:
        """The decision as it is now, still without labels."""
        graph = decision.graph() if self.settings.graphs == "all" else self._root_graph
        features = np.array(decision.features(self.feature_set), np.float32)
        if features.shape != (expected := (len(decision), len(self.feature_names))):
            raise BranchlabError(
                f"the {self.kind.name} features have the shape {features.shape}, not {expected}"
            )
        labels, heuristic = np.full(len(decision), np.nan), np.array(decision.heuristic())
        return Sample(
            features, labels, heuristic, np.array(decision.indices), decision.names(), graph
        )

    def _tree_has_ended(self, model: object) -> None:
        if self._unlabelled and not self._between_trees:
            self.label_in_hindsight()
            if self._has_enough:
                raise Enough

    def label_in_hindsight(self) -> None:
        """Label the late decisions so far; to be called once more when the solve has ended."""
        unlabelled, self._unlabelled = self._unlabelled, []
        for sample, label in unlabelled:
            if self._is_usable(scores := self._checked(label(), len(sample.names))):
                self.samples.append(replace(sample, scores=scores))
