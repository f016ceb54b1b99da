"""A policy is a set of rules, at most one for each kind of decision."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from branchlab.core.decision import Decision, FeatureSets, Kind
from branchlab.core.solver import Solver, Tree
from branchlab.errors import BranchlabError, InputError

Scorer = Callable[[Any], ArrayLike]
"""From a `Decision` to one score for each candidate; higher is better."""


class Rule(Protocol):
    """Takes over one kind of decision in each tree of a solve."""

    @property
    def kind(self) -> Kind: ...

    def attach(self, tree: Tree, solver: Solver) -> None: ...


@dataclass(frozen=True)
class Policy:
    """Rules that act together in a solve. With none, SCIP is untouched. `a + b` combines two.

    Attributes
    ----------
    origin
        For each trained part, by its name: the problem, data, settings and versions behind it.
    """

    rules: tuple[Rule, ...] = ()
    name: str = "default"
    origin: Mapping[str, Any] = field(default_factory=dict)

    def __add__(self, other: "Policy") -> "Policy":
        if not (self.rules and other.rules):
            return self if self.rules else other
        # Settings of separators add up, as in `no-cuts+no-restarts`; other rules would compete.
        both = {rule.kind for rule in self.rules} & {rule.kind for rule in other.rules}
        if contested := both - {"separators"}:
            raise InputError(f"'{self.name}' and '{other.name}' both decide {min(contested)}")
        name = f"{self.name}+{other.name}"
        return Policy(self.rules + other.rules, name, {**self.origin, **other.origin})

    def without(self, kind: Kind) -> "Policy":
        """The other rules: the context in which a decision of this kind is made."""
        return replace(self, rules=tuple(rule for rule in self.rules if rule.kind != kind))

    def attach(self, tree: Tree, solver: Solver) -> None:
        try:
            for rule in self.rules:
                rule.attach(tree, solver)
        except Misfit as misfit:
            raise InputError(f"policy '{self.name}' does not fit this problem: {misfit}") from None


class Misfit(InputError):
    """A rule needs something that the formulation does not offer."""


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
