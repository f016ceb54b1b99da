"""The interface of a kind of decision."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from branchlab.core.decision import Choose, Decision, FeatureSets
from branchlab.core.rule import Rule
from branchlab.core.solver import Solver, Tree
from branchlab.errors import InvalidAction


class DecisionKind:
    """All that collection, training, policy files and environments need to know of a decision.

    A subclass needs a `name`, `features`, `rules` and, if SCIP makes the decision, `steer`. The
    methods have defaults for a choice of one candidate.

    Attributes
    ----------
    features
        The feature sets of its decisions, unless `feature_sets` tells them from the tree.
    rules
        The classes of rule that policy files can hold. The first is the `ScoredRule` that
        training gives its model to.
    baselines
        Rules that need no training, by the name that a user gives as a policy.
    additive
        Whether several of its rules act together. Otherwise they compete, and a policy has one.
    pointwise
        Whether a label between 0 and 1 judges each candidate by itself. Otherwise labels rank the
        candidates of one decision.
    several
        Whether an answer is a list of candidates' positions, and not one position.
    rare
        Whether it comes up so seldom that every one is recorded, whatever `expert_share` says.
    shortlists
        Whether its `Decision.expert` takes the positions of the candidates to label.
    classical
        What a diagnosis calls its `Decision.heuristic`.
    trainers
        Ways to train that only this kind has, by the name given as `model`. Each takes a `Lesson`,
        and returns a rule and the function from raw features to that rule's scores.
    """

    name: ClassVar[str]
    features: ClassVar[FeatureSets]
    rules: ClassVar[Sequence[type[Rule]]]
    baselines: ClassVar[Mapping[str, Rule]] = {}
    additive: ClassVar[bool] = False
    pointwise: ClassVar[bool] = False
    several: ClassVar[bool] = False
    rare: ClassVar[bool] = False
    shortlists: ClassVar[bool] = False
    classical: ClassVar[str] = "classical rule"
    trainers: ClassVar[Mapping[str, Callable[[Any], tuple[Rule, Callable[..., np.ndarray]]]]] = {}

    def steer(self, tree: Tree, solver: Solver, choose: Choose) -> None:
        """Have `choose` make this decision in a tree that is about to be solved.

        A kind that formulations raise themselves, through `Solver.chooser`, has nothing to do.
        A subclass may add optional parameters, which its environment passes on.

        Parameters
        ----------
        tree
            The tree to include a plugin in, or to decide on at once.
        solver
            The solve's context.
        choose
            From a `Decision` to its answer, or to `None`, which leaves it to the solver.
        """

    def feature_sets(self, tree: Tree) -> FeatureSets:
        """Tell which features the decisions in a tree will offer.

        Parameters
        ----------
        tree
            A tree that is about to be solved.

        Returns
        -------
        mapping
            The names of the columns of each set; by default, `features`.
        """
        return self.features

    def has_graph(self, tree: Tree) -> bool:
        """Tell whether the decisions in a tree can be seen as a graph.

        Parameters
        ----------
        tree
            A tree that is about to be solved.

        Returns
        -------
        bool
            Whether `Decision.indices` are variables of `Decision.graph`; by default, no.
        """
        return False

    def answer(self, decision: Decision, action: Any) -> Any:
        """Translate an environment's action, or raise `InvalidAction`.

        Parameters
        ----------
        decision
            The one that the solve is waiting for.
        action
            One of `decision.indices`, or with `several` a sequence of distinct ones.

        Returns
        -------
        object
            What `choose` returns to `steer`: a position, or an array of them.
        """
        offered = decision.indices
        places = {index: position for position, index in enumerate(offered.tolist())}

        def position(one: Any) -> int:
            try:
                return places[operator.index(one)]
            except (TypeError, KeyError):
                listing = np.array2string(offered, threshold=20, max_line_width=200)
                cause = f"the action {one!r} is not in the action set {listing}"
                raise InvalidAction(cause) from None

        if not self.several:
            return position(action)
        if not np.iterable(action):
            raise InvalidAction(f"the action must be a sequence of integers, not {action!r}")
        positions = [position(one) for one in action]
        if len(set(positions)) < len(positions):
            raise InvalidAction(f"the candidates of an action must be distinct: {action}")
        return np.array(positions, np.intp)

    def default_answer(self, decision: Decision) -> Any:
        """Translate an environment's action `Default`.

        Parameters
        ----------
        decision
            The one that the solve is waiting for.

        Returns
        -------
        object
            By default `None`, which leaves the decision to the solver.
        """
        return None

    def warnings(self, facts: Mapping[str, Any], wanted: int) -> list[str]:
        """Say what is amiss with a dataset, beyond what holds for all kinds.

        Parameters
        ----------
        facts
            The statistics of a diagnosis, such as `median_decisions`.
        wanted
            The samples that each instance was to give.

        Returns
        -------
        list of str
            Notes for the diagnosis; by default, none.
        """
        return []
