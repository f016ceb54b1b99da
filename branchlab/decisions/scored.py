"""Rules that act on one score for each candidate, whether from a function or a trained model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from branchlab.core.decision import Choose, Decision, FeatureSets
from branchlab.core.kind import DecisionKind
from branchlab.core.rule import Rule, field_schema, load_fields, save_fields
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.registry import KINDS
from branchlab.errors import BranchlabError, InputError
from branchlab.files.store import Record, Store
from branchlab.jit import clock
from branchlab.models.learned import Learned

Scorer = Callable[[Any], ArrayLike]
"""From a `Decision` to one score for each candidate; higher is better."""

TOP_PRIORITY = 10_000_000
"""Puts a plugin before all of SCIP's own."""

_SCORER = ("scorer",)


@dataclass(frozen=True)
class ScoredRule(Rule):
    """Scores the candidates of each decision, and acts on the scores.

    A subclass names its `kind` and `tag`. Its further fields are saved with it, and are set in
    collection and training by the table `rule`.

    Parameters
    ----------
    scorer
        From a decision to one score for each candidate; higher is better, and NaN ranks last. One
        that keeps state for each tree has a method `start(feature_sets)`, which returns the
        function to use. One that wraps a trained model says so with `learned = True`.
    """

    scorer: Scorer

    @property
    def learned(self) -> bool:
        """Whether the scorer was trained beforehand."""
        return bool(getattr(self.scorer, "learned", False))

    def act(self, decision: Any, scores: np.ndarray) -> Any:
        """Turn scores into an answer.

        Parameters
        ----------
        decision
            The one that the solve is waiting for.
        scores
            One for each candidate. A model trained on pointwise labels gives chances.

        Returns
        -------
        object
            What the kind's `steer` expects; by default, the position of the highest score.
        """
        return int(scores.argmax())

    def calibrated(self, judged: Iterable[tuple[np.ndarray, np.ndarray]]) -> Self:
        """Adjust a newly trained rule to its model, such as by setting a threshold.

        Parameters
        ----------
        judged
            The model's scores and the valid labels of each validation sample.

        Returns
        -------
        ScoredRule
            The rule to keep; by default, this one.
        """
        return self

    def attach(self, tree: Tree, solver: Solver) -> None:
        kind = KINDS[self.kind]
        kind.steer(tree, solver, self._choose(kind.feature_sets(tree), solver))

    def chooser(self, solver: Solver) -> Choose:
        return self._choose(KINDS[self.kind].features, solver)

    def _choose(self, offered: FeatureSets, solver: Solver) -> Choose:
        scorer, act, kind = prepared(self.scorer, offered), self.act, self.kind

        def choose(decision: Decision) -> Any:
            start = clock()
            answer = act(decision, scores_of(scorer, decision))
            solver.note_policy(kind, clock() - start)
            return answer

        return choose

    def save(self, store: Store) -> Record:
        if not isinstance(self.scorer, Learned):
            raise InputError(
                "a policy made of your own functions cannot be saved: files hold no code"
            )
        own = save_fields(self, _SCORER)
        if taken := own.keys() & Learned.KEYS:
            raise InputError(f"rule '{self.tag}': the field name '{min(taken)}' is the model's")
        return {**own, **self.scorer.save(store)}

    @classmethod
    def load(cls, record: Record, store: Store) -> Self:
        own = {key: value for key, value in record.items() if key not in Learned.KEYS}
        options = load_fields(cls, own, f"rule '{cls.tag}'", _SCORER)
        return cls(Learned.load(record, store), **options)


def scored_rule(
    kind: DecisionKind,
    scorer: Scorer,
    options: Mapping[str, Any] | None = None,
    shared: Mapping[str, Any] | None = None,
) -> ScoredRule:
    """The kind's rule for a scorer, with `options`, and those of `shared` that it knows."""
    rule = kind.rules[0]
    if not issubclass(rule, ScoredRule):
        raise InputError(f"the first rule of '{kind.name}' must be a ScoredRule, to take a model")
    known = field_schema(rule, _SCORER).model_fields
    given = {key: value for key, value in (shared or {}).items() if key in known}
    return rule(scorer, **load_fields(rule, {**given, **(options or {})}, "rule", _SCORER))


def scorer_of(rule: Rule, seed: int) -> Scorer | None:
    """The rule as a scorer. One that is not a `ScoredRule` may offer `as_scorer(seed)`."""
    if as_scorer := getattr(rule, "as_scorer", None):
        return as_scorer(seed)
    return getattr(rule, "scorer", None)


def prepared(scorer: Scorer, offered: FeatureSets) -> Scorer:
    """The scorer for one tree.

    A scorer with a method `start(feature_sets)` can refuse the tree there by raising `Misfit`,
    and returns the function to use, with whatever state it keeps for that tree.
    """
    start = getattr(scorer, "start", None)
    return scorer if start is None else start(offered)


def scores_of(scorer: Scorer, decision: Decision) -> np.ndarray:
    """The scorer's scores, with NaN ranked last."""
    scores = np.asarray(scorer(decision), dtype=np.float64)
    if scores.shape != (len(decision),):
        raise BranchlabError(
            f"a policy gave scores of shape {scores.shape} for {len(decision)} candidates"
        )
    return np.fmax(scores, -np.inf)


def classical(decision: Decision) -> np.ndarray:
    return decision.heuristic()


def random_scorer(seed: int) -> Scorer:
    random = np.random.default_rng(seed)
    return lambda decision: random.random(len(decision))
