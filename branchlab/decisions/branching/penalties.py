"""Learned branching that keeps what strong branching gives, at a fraction of its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from branchlab.core.rule import load_fields, save_fields
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.branching.rules import Branch
from branchlab.decisions.branching.variables import VariableBrancher, VariableBranching, brancher_of
from branchlab.decisions.scored import prepared, scores_of
from branchlab.files.store import Record, Store
from branchlab.jit import clock
from branchlab.models.learned import Learned

_MODELS = ("scorer", "screen")


@dataclass(frozen=True)
class BranchWithPenalties(Branch):
    """A cheap model makes a shortlist, and another chooses from it by the simplex tableau.

    The shortlist's penalties are valid bounds. So, as under strong branching, a variable with a
    hopeless child is moved to the other side, and the children start with their own bounds.

    Parameters
    ----------
    scorer
        Trained on the features `tableau`.
    screen
        Trained on the features `variables`.
    shortlist
        The number of candidates whose rows of the tableau are computed.
    """

    screen: Learned
    shortlist: Annotated[int, Field(ge=1)] = 8
    tag = "branch-with-penalties"

    def attach(self, tree: Tree, solver: Solver) -> None:
        offered = brancher_of(tree).feature_sets
        scorer, screen = prepared(self.scorer, offered), prepared(self.screen, offered)

        def choose(decision: Any) -> Callable[[], int]:
            start, few = clock(), self._shortlisted(decision, screen)
            position = int(scores_of(scorer, few).argmax()) if len(few) > 1 else 0
            gains = few.penalties()[1]
            solver.note_policy(self.kind, clock() - start)
            return lambda: few.candidates.branch_with_bounds(position, gains)

        VariableBrancher(tree.model).steer(choose)

    def _shortlisted(self, decision: VariableBranching, screen: Any) -> VariableBranching:
        if len(decision) <= self.shortlist:
            return decision
        ranked = np.argsort(-scores_of(screen, decision), kind="stable")
        return decision.among(ranked[: self.shortlist])

    def save(self, store: Store) -> Record:
        chooser = Branch(self.scorer).save(store)
        return {**chooser, **save_fields(self, _MODELS), "screen": self.screen.save(store)}

    @classmethod
    def load(cls, record: Record, store: Store) -> Self:
        own = {key: value for key, value in record.items() if key not in {*Learned.KEYS, "screen"}}
        options = load_fields(cls, own, f"rule '{cls.tag}'", _MODELS)
        return cls(Learned.load(record, store), Learned.load(record["screen"], store), **options)
