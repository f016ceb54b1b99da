"""Branching first on the variables of one role, such as those that open a facility.

Modellers give such priorities by hand, by the variables' names. A role is read from the kinds of
row that a variable is in, so it holds for any size of instance, and for files without real names.
Among the variables of the highest priority, SCIP's rule or a learned one chooses as ever.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field
from pyscipopt import Eventhdlr, Model
from scipy.cluster.hierarchy import DisjointSet

from branchlab.core.rule import Rule
from branchlab.core.solver import Solver, Tree
from branchlab.files.schema import Schema
from branchlab.jit import kernel
from branchlab.scip.callbacks import guarded
from branchlab.scip.original import Linear, Original
from branchlab.scip.priorities import observed_gains, priorities, set_priorities, working_copies

# A kind of row is a sum of these. It has two bits of a role, one for each sign of a coefficient.
_EQUATION, _PAIR, _MIXED, _UNIFORM = 1, 2, 4, 8
_GENERAL_INTEGER = 1 << 32
_MOST_NOTED, _MOST_GROUPS = 32, 4
_USUAL = 0.25
"""A group is told apart if it was branched on in this share of the solves that branched."""

Role = Annotated[int, Field(ge=0, lt=2 * _GENERAL_INTEGER)]


@kernel
def roles_of(problem: Linear) -> np.ndarray:
    """For each variable, a bit for each kind of row that it is in, with its sign there.

    An inequality is read as `<=`, and an equation so that most of its coefficients are positive.
    """
    start, across, weight = problem.rows
    roles = np.where(problem.upper - problem.lower > 1.5, _GENERAL_INTEGER, 0)
    for i in range(len(problem.left)):
        members, weights = across[start[i] : start[i + 1]], weight[start[i] : start[i + 1]]
        if len(members) < 2:
            continue
        two_sided = np.isfinite(problem.left[i]) and np.isfinite(problem.right[i])
        lean = np.sign(weights).sum() if two_sided else 1.0 if problem.right[i] < np.inf else -1.0
        kind = _EQUATION * two_sided + _PAIR * (len(members) == 2)
        kind += _MIXED * (not problem.integer[members].all())
        kind += _UNIFORM * (np.abs(weights).min() == np.abs(weights).max())
        for k, member in enumerate(members):
            roles[member] |= 1 << (2 * kind + (lean * weights[k] < 0))
    return roles


def _distance(one: int, other: int) -> int:
    return (one ^ other).bit_count()


class Sighting(Schema):
    """What branching on the variables of one role gained in one solve.

    Attributes
    ----------
    example
        The name of one of them.
    observed
        How many have pseudocosts.
    gain
        The mean logarithm of those, less that of all variables.
    """

    role: Role
    example: str
    observed: int
    gain: float


def sightings(model: Model) -> list[Sighting]:
    """Of a solve that has ended. None where the model has priorities of its own."""
    stated = Original(model)
    gains = observed_gains(model, stated.variables)
    seen = np.flatnonzero(stated.problem.integer & ~np.isnan(gains))
    if not len(seen) or priorities(stated.variables).any():
        return []
    logarithms = np.log(gains[seen] + 1e-3 * gains[seen].mean() + 1e-12)
    roles, first, which, counts = np.unique(
        roles_of(stated.problem)[seen], return_index=True, return_inverse=True, return_counts=True
    )
    means = np.bincount(which, logarithms) / counts - logarithms.mean()
    names = stated.names(seen[first])
    return [
        Sighting(role=int(roles[k]), example=names[k], observed=int(counts[k]), gain=means[k])
        for k in np.argsort(-counts, kind="stable")[:_MOST_NOTED]
    ]


@dataclass(frozen=True)
class Group:
    """Roles that are alike, as those of the first period and of all later ones often are."""

    roles: tuple[int, ...]
    example: str
    gain: float


def find_groups(solves: Sequence[Sequence[Sighting]]) -> list[Group]:
    """The groups of roles that the most solves branched on, with the largest gain first."""
    by_role = defaultdict(list)
    for sighting in (sighting for seen in solves for sighting in seen):
        by_role[sighting.role].append(sighting)
    alike = DisjointSet(by_role)
    for one in by_role:
        for other in (other for other in by_role if _distance(one, other) == 1):
            alike.merge(one, other)
    found: list[tuple[int, Group]] = []
    for roles in map(sorted, alike.subsets()):
        own = [sighting for role in roles for sighting in by_role[role]]
        counts = [sighting.observed for sighting in own]
        gain = float(np.average([sighting.gain for sighting in own], weights=counts))
        met = sum(any(sighting.role in roles for sighting in seen) for seen in solves)
        found.append((met, Group(tuple(roles), own[np.argmax(counts)].example, gain)))
    found.sort(key=lambda entry: -entry[0])
    least = _USUAL * sum(map(bool, solves))
    kept = (group for met, group in found[:_MOST_GROUPS] if met >= least)
    return sorted(kept, key=lambda group: -group.gain)


@dataclass(frozen=True)
class Prioritise(Rule):
    """Give each variable the branching priority of the known role that is nearest to its own.

    A model that has priorities keeps them.

    Attributes
    ----------
    levels
        Pairs of a role and its priority.
    """

    levels: Annotated[
        tuple[tuple[Role, Annotated[int, Field(ge=1, le=1000)]], ...], Field(min_length=1)
    ]
    kind = "separators"
    tag = "prioritise"
    counts_calls = False

    @classmethod
    def of(cls, groups: Sequence[Group], levels: Sequence[int]) -> Self:
        pairs = zip(groups, levels, strict=True)
        return cls(tuple((role, level) for group, level in pairs for role in group.roles))

    @property
    def learned(self) -> bool:
        return True

    def level_of(self, role: int) -> int:
        return min(self.levels, key=lambda known: _distance(known[0], role))[1]

    def attach(self, tree: Tree, solver: Solver) -> None:
        if tree.brancher is None:
            tree.model.includeEventhdlr(_AtStart(self), "branchlab-roles", "branching priorities")


class _AtStart(Eventhdlr):
    def __init__(self, rule: Prioritise) -> None:
        self.rule = rule

    @guarded()
    def eventinit(self) -> None:
        stated = Original(self.model)
        if priorities(stated.variables).any():
            return
        integer = stated.problem.integer
        roles, which = np.unique(roles_of(stated.problem)[integer], return_inverse=True)
        levels = np.array([self.rule.level_of(role) for role in roles.tolist()], np.int32)
        set_priorities(self.model, working_copies(stated.variables[integer]), levels[which])
