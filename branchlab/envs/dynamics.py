"""Dynamics: where a solve pauses, which actions it then offers, and what they do."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from branchlab.core.decision import Branching, Decision
from branchlab.core.solver import Solver, Tree
from branchlab.envs import pauses
from branchlab.envs.branching import VariableBrancher, VariableBranching
from branchlab.envs.cuts import CutSelection, steer_cuts
from branchlab.envs.functions import Default
from branchlab.envs.model import Model
from branchlab.envs.seeding import RandomGenerator
from branchlab.envs.separators import SeparatorChoice, SeparatorSetting
from branchlab.envs.solves import Ask, MarkovError
from branchlab.errors import InputError
from branchlab.scip.branching import VariableCandidates
from branchlab.scip.completion import complete, is_stopped

State = tuple[bool, np.ndarray | None]
"""Whether the episode is over, and the actions on offer."""

_SEEDS = ("permutationseed", "randomseedshift", "lpseed")
_LARGEST_SEED = 2**31 - 1


class InvalidAction(InputError):
    """An action that is not on offer. Nothing has happened, and the episode can go on."""


class Dynamics:
    """What all dynamics share: each episode gets its own permutation and seeds."""

    def set_dynamics_random_state(self, model: Model, rng: RandomGenerator) -> None:
        seeds = {f"randomization/{name}": 1 + rng.below(_LARGEST_SEED) for name in _SEEDS}
        permute = {"randomization/permuteconss": True, "randomization/permutevars": True}
        model.set_params({**permute, **seeds})


def _waiting(model: Model, kind: type) -> Any:
    if not isinstance(model.run.question, kind):
        raise MarkovError("the solve is not waiting for this decision; reset the environment")
    return model.run.question


def _position(action: Any, offered: np.ndarray) -> int:
    try:
        return offered.tolist().index(operator.index(action))
    except (TypeError, ValueError):
        listing = np.array2string(offered, threshold=20, max_line_width=200)
        raise InvalidAction(f"the action {action!r} is not in the action set {listing}") from None


def _positions(action: Any, count: int, what: str) -> np.ndarray:
    """`action` as a vector of integers below `count`."""
    positions = np.asarray(action)
    if positions.ndim != 1 or (positions.size and positions.dtype.kind not in "iu"):
        raise InvalidAction(f"{what} must be a sequence of integers, not {action!r}")
    if len(outside := positions[(positions < 0) | (positions >= count)]):
        raise InvalidAction(f"{what} must be between 0 and {count - 1}, not {outside[0]}")
    return positions.astype(np.intp)


def _offer_positions(decision: Decision | None) -> State:
    return (True, None) if decision is None else (False, np.arange(len(decision), dtype=np.uint64))


class BranchingDynamics(Dynamics):
    """Pauses at each branching. An action is one candidate's index, or `Default`.

    The candidates are the fractional variables, or with `pseudo_candidates` all unfixed integer
    ones. A formulation that has its own branching offers its own candidates instead.
    """

    def __init__(self, pseudo_candidates: bool = False) -> None:
        self.pseudo_candidates = pseudo_candidates

    def reset_dynamics(self, model: Model) -> State:
        pseudo = self.pseudo_candidates

        def steer(tree: Tree, solver: Solver, ask: Ask) -> None:
            (tree.brancher or VariableBrancher(tree.model, pseudo=pseudo)).steer(ask)

        return self._offer(model.run.start(steer))

    def step_dynamics(self, model: Model, action: Any) -> State:
        decision = _waiting(model, Branching)
        if action is not Default:
            position = _position(action, decision.indices)
        elif isinstance(decision, VariableBranching):
            position = None
        else:
            position = int(decision.heuristic().argmax())
        return self._offer(model.run.answer(position))

    @staticmethod
    def _offer(decision: Branching | None) -> State:
        return (True, None) if decision is None else (False, decision.indices.astype(np.uint64))


class ConfiguringDynamics(Dynamics):
    """One step, before the solve. The action is a dictionary of SCIP parameters, or `Default`."""

    def reset_dynamics(self, model: Model) -> State:
        return False, None

    def step_dynamics(self, model: Model, action: Any) -> State:
        if action is not Default:
            if not isinstance(action, Mapping):
                raise InvalidAction(f"the action must map parameters to values, not be {action!r}")
            model.set_params(action)
        model.solve()
        return True, None


class PrimalSearchDynamics(Dynamics):
    """Pauses after each node. An action is `(variables, values)`, which an LP then completes.

    Parameters
    ----------
    trials_per_node
        The steps at each node; with -1, steps go on until a limit of the solve is reached.
    depth_freq, depth_start, depth_stop
        It pauses at every `depth_freq`-th depth from `depth_start` to `depth_stop` (-1: no end).
    """

    def __init__(
        self,
        trials_per_node: int = 1,
        depth_freq: int = 1,
        depth_start: int = 0,
        depth_stop: int = -1,
    ) -> None:
        least = {"trials_per_node": -1, "depth_freq": -1, "depth_start": 0, "depth_stop": -1}
        given = (trials_per_node, depth_freq, depth_start, depth_stop)
        for (name, minimum), value in zip(least.items(), given, strict=True):
            if value < minimum:
                raise InputError(f"{name} must be at least {minimum}, not {value}")
        self.trials_per_node = trials_per_node
        self._pause = pauses.HeuristicConstructor(pauses.priority_max, *given[1:])
        self._trials, self._result = 0, pauses.Result.DidNotFind

    def reset_dynamics(self, model: Model) -> State:
        self._trials, self._result = 0, pauses.Result.DidNotFind
        model.solve_iter(*[self._pause] if self.trials_per_node else [])
        return self._offer(model)

    def step_dynamics(self, model: Model, action: Any) -> State:
        _waiting(model, pauses.HeuristicCall)
        scip, heuristic = model.run.model, pauses.name(pauses.Type.Heuristic)
        positions, values = self._assignment(action, scip.getNVars())
        if len(positions) and complete(scip, heuristic, positions, values):
            self._result = pauses.Result.FoundSol
        self._trials += 1
        if self._trials == self.trials_per_node or is_stopped(scip):
            result, self._trials, self._result = self._result, 0, pauses.Result.DidNotFind
            model.solve_iter_continue(result)
        return self._offer(model)

    @staticmethod
    def _assignment(action: Any, variables: int) -> tuple[np.ndarray, np.ndarray]:
        try:
            chosen, given = ([], []) if action is Default else action
            values = np.asarray(given, float)
        except (TypeError, ValueError):
            raise InvalidAction(f"the action must be (variables, values), not {action!r}") from None
        positions = _positions(chosen, variables, "the variables")
        if values.shape != positions.shape or not np.isfinite(values).all():
            raise InvalidAction(f"{len(positions)} variables need as many finite values: {values}")
        return positions, values

    @staticmethod
    def _offer(model: Model) -> State:
        if model.run.question is None:
            return True, None
        return False, VariableCandidates(model.run.model, pseudo=True).indices.astype(np.uint64)


class CutSelectionDynamics(Dynamics):
    """Pauses at each round of cuts. An action lists the cuts to keep, best first, or is `Default`.

    Those beyond `model.decision.limit` are dropped.
    """

    def reset_dynamics(self, model: Model) -> State:
        return _offer_positions(model.run.start(lambda tree, _, ask: steer_cuts(tree, ask)))

    def step_dynamics(self, model: Model, action: Any) -> State:
        decision, kept = _waiting(model, CutSelection), None
        if action is not Default:
            kept = _positions(action, len(decision), "the cuts to keep")
            if len(np.unique(kept)) < len(kept):
                raise InvalidAction(f"the cuts to keep must be distinct: {kept}")
        return _offer_positions(model.run.answer(kept))


class SeparatorDynamics(Dynamics):
    """Pauses before each tree. An action is a position in `menu`, a setting, or `Default`.

    Without a `menu`, the standard one for the formulation is offered.
    """

    def __init__(self, menu: Sequence[SeparatorSetting] = ()) -> None:
        self.menu = menu

    def reset_dynamics(self, model: Model) -> State:
        menu = self.menu

        def ask_first(tree: Tree, solver: Solver, ask: Ask) -> None:
            ask(SeparatorChoice(tree, solver, menu))

        return _offer_positions(model.run.start(ask_first))

    def step_dynamics(self, model: Model, action: Any) -> State:
        choice = _waiting(model, SeparatorChoice)
        if isinstance(action, SeparatorSetting):
            action.apply(choice.tree)
        elif action is not Default:
            choice.apply(_position(action, np.arange(len(choice))))
        return _offer_positions(model.run.answer(None))
