"""Branching rules: any scorer, and the classical baselines for every kind of candidate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from branchlab.core.decision import Branching, product_score
from branchlab.core.rule import Rule
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.branching.online import Online
from branchlab.decisions.scored import TOP_PRIORITY, ScoredRule, Scorer, random_scorer
from branchlab.scip.statistics import has_pricer, rule_usage

_RELIABLE = 2
_STRONG_CANDIDATES = 8


@dataclass(frozen=True)
class Branch(ScoredRule):
    """Branch on the candidate with the highest score.

    Parameters
    ----------
    scorer
        From a `Branching` decision to one score for each candidate.

    Examples
    --------
    >>> policy = Policy((Branch(lambda decision: decision.pseudocosts()[0].min(axis=1)),))
    """

    kind = "branching"
    tag = "branch"


def most_fractional(decision: Branching) -> np.ndarray:
    return -np.abs(decision.values % 1 - 0.5)


def pseudocost(decision: Branching) -> np.ndarray:
    return decision.heuristic()


def strong(decision: Branching) -> np.ndarray:
    return product_score(decision.gains(np.arange(len(decision))))


def reliability(decision: Branching) -> np.ndarray:
    """Pseudocosts, with strong branching on the most promising of the unreliable candidates."""
    gains, counts = decision.pseudocosts()
    scores = product_score(gains)
    ranked = np.argsort(-scores, kind="stable")[:_STRONG_CANDIDATES]
    unreliable = ranked[counts[ranked].min(axis=1) < _RELIABLE]
    if len(unreliable) and len(decision) > 1:
        # Estimates and measurements are on one scale only after some observations.
        scores[np.setdiff1d(np.arange(len(scores)), ranked)] = 0.0
        measured = product_score(decision.gains(unreliable))
        scores[unreliable] = np.where(np.isnan(measured), scores[unreliable], measured)
    return scores


@dataclass(frozen=True)
class Classical(Rule):
    """A textbook rule: SCIP's own code on variables, and ours on other candidates.

    Attributes
    ----------
    scip_rule
        The name of SCIP's branching rule.
    scorer
        From a seed to the same rule as a scorer.
    solves_lps
        Whether the rule solves LPs, which SCIP's does without pricing.
    """

    scip_rule: str
    scorer: Callable[[int], Scorer]
    solves_lps: bool = False
    kind = "branching"

    def as_scorer(self, seed: int) -> Scorer:
        return self.scorer(seed)

    def attach(self, tree: Tree, solver: Solver) -> None:
        if tree.brancher is not None or (self.solves_lps and has_pricer(tree.model)):
            Branch(self.scorer(solver.seed)).attach(tree, solver)
            return
        tree.model.setParam(f"branching/{self.scip_rule}/priority", TOP_PRIORITY)
        solver.after_tree.append(
            lambda model: solver.note_policy(self.kind, *rule_usage(model, self.scip_rule))
        )


BASELINES: dict[str, Rule] = {
    "reliability": Classical("relpscost", lambda _: reliability, solves_lps=True),
    "pseudocost": Classical("pscost", lambda _: pseudocost),
    "most-fractional": Classical("mostinf", lambda _: most_fractional),
    "strong": Classical("fullstrong", lambda _: strong, solves_lps=True),
    "random": Classical("random", random_scorer),
    "online": Branch(Online()),
}
