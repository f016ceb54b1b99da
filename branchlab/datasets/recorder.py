"""The controller that explores a solve and records the expert at a share of its decisions."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from branchlab.core.decision import Branching, Decision, FeatureSets, Kind
from branchlab.core.solver import Solver, Tree
from branchlab.datasets.dataset import Graphs
from branchlab.datasets.shards import Sample
from branchlab.envs import cuts, separators
from branchlab.envs.branching import brancher_of
from branchlab.envs.separators import SeparatorChoice, SeparatorSetting
from branchlab.errors import InputError, unknown
from branchlab.files.schema import Schema
from branchlab.policies.base import Policy, Scorer, prepared, scores_of
from branchlab.policies.branching import Branch, Classical
from branchlab.policies.cuts import SelectCuts
from branchlab.scip.graph import Graph, bipartite

_FRUITLESS = 20
"""An instance is left after this many expert calls for each sample wanted."""


class Collection(Schema):
    """What to record.

    Attributes
    ----------
    features
        The feature set; by default the formulation's first.
    samples
        An instance's solve ends when it has given this many.
    expert_share
        The chance that the expert is asked, and followed, at a decision.
    shortlist
        For branching, the expert scores only this many candidates: half of them the explorer's
        favourites, and half at random. The others are masked.
    graphs
        Also store the bipartite graph of `all` recorded nodes, or of the `root`.
    menu
        For `separators`: the settings to compare, in place of the standard ones.
    """

    decision: Kind = "branching"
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
    """Records `settings.decision`.

    The policy's rule for that decision explores; without one, the classical rule does. The
    policy's other rules act as they always do.
    """

    def __init__(self, settings: Collection, policy: Policy, seed: int) -> None:
        self.settings = settings
        own = [r for r in policy.rules if r.kind == settings.decision != "separators"]
        self.context = policy.without(settings.decision) if own else policy
        self.explorer = _scorer_of(own[0], seed) if own else _classical
        self.selection = own[0] if own and isinstance(own[0], SelectCuts) else SelectCuts(self)
        self.random = np.random.default_rng(seed)
        self.samples: list[Sample] = []
        self.feature_set = ""
        self.feature_names: tuple[str, ...] = ()
        self.decisions = self.invalid_labels = self._expert_calls = 0
        self._explore: Scorer = _classical
        self._root_graph: Graph | None = None

    def attach(self, tree: Tree, solver: Solver) -> None:
        kind = self.settings.decision
        if self.settings.graphs != "none" and (kind != "branching" or tree.brancher is not None):
            raise InputError("graphs can be collected only for branching on SCIP's variables")
        if kind == "branching":
            self._start(brancher_of(tree).feature_sets)
            Branch(self).attach(tree, solver)
        elif kind == "cuts":
            self._start(cuts.FEATURE_SETS)
            replace(self.selection, scorer=self).attach(tree, solver)
        else:
            self._start(separators.feature_sets(tree))
            choice = SeparatorChoice(tree, solver, self.settings.menu)
            self.decisions += 1
            scores = self._record(choice, choice.heuristic())
            if tree is solver.whole:
                raise Enough  # the expert has already solved the instance
            choice.apply(int(np.fmax(scores, -np.inf).argmax()))

    def _start(self, offered: FeatureSets) -> None:
        self.feature_set = self.settings.features or next(iter(offered))
        if self.feature_set not in offered:
            raise unknown("feature set", self.feature_set, offered)
        self.feature_names = tuple(offered[self.feature_set])
        self._explore = prepared(self.explorer, offered)

    def __call__(self, decision: Decision) -> np.ndarray:
        self.decisions += 1
        if self.settings.graphs == "root" and not (self._root_graph and decision.model.getDepth()):
            self._root_graph = bipartite(decision.model)
        explored = scores_of(self._explore, decision)
        if isinstance(decision, Branching):
            # Children look back at the explorer's ranking: a deployed policy has no expert's.
            decision.note_ranking(explored)
        if len(decision) > 1 and self.random.random() < self.settings.expert_share:
            return self._record(decision, explored)
        return explored

    def _shortlist(self, explored: np.ndarray) -> np.ndarray:
        size = self.settings.shortlist or len(explored)
        if size >= len(explored):
            return np.arange(len(explored))
        favourites, others = np.split(np.argsort(-explored, kind="stable"), [size // 2])
        return np.sort([*favourites, *self.random.permutation(others)[: size - len(favourites)]])

    def _record(self, decision: Decision, fallback: np.ndarray) -> np.ndarray:
        """The expert's scores, or `fallback` if they tell no candidates apart."""
        scores = np.full(len(decision), np.nan)
        if isinstance(decision, Branching):
            asked = self._shortlist(fallback)
            scores[asked] = decision.expert(asked)
        else:
            asked = np.arange(len(decision))
            scores[asked] = decision.expert()
        scores[np.isinf(scores)] = np.nan
        valid = scores[~np.isnan(scores)]
        self._expert_calls += 1
        self.invalid_labels += len(asked) - len(valid)
        if len(valid) > 1:
            graph = bipartite(decision.model) if self.settings.graphs == "all" else self._root_graph
            indices = getattr(decision, "indices", np.arange(len(decision)))
            features = np.array(decision.features(self.feature_set), np.float32)
            self.samples.append(
                Sample(features, scores, decision.heuristic(), indices, decision.names(), graph)
            )
        wanted = self.settings.samples
        if len(self.samples) >= wanted or self._expert_calls >= _FRUITLESS * wanted:
            raise Enough
        return scores if len(valid) > 1 and np.ptp(valid) > 0 else fallback


def _classical(decision: Decision) -> np.ndarray:
    return decision.heuristic()


def _scorer_of(rule: Any, seed: int) -> Scorer:
    if isinstance(rule, Classical):
        return rule.scorer(seed)
    return getattr(rule, "scorer", _classical)
