"""Environments that choose one candidate, in Gymnasium's terms. Needs `branchlab[gymnasium]`."""

from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from branchlab.envs.dynamics import DecisionDynamics
from branchlab.envs.environment import Branching, Environment
from branchlab.envs.functions import Default
from branchlab.envs.rewards import NNodes
from branchlab.envs.solves import MarkovError
from branchlab.errors import InputError

Observation = dict[str, np.ndarray]

_ATTEMPTS = 100


class GymEnvironment(gymnasium.Env[Any, np.int64]):
    """A choice among at most `max_candidates` candidates, each a line of features.

    An observation has `features`, padded with zeros, and `action_mask`. An action is a line's
    position; a masked one leaves the choice to the solver and sets `info["masked_action"]`.
    Where there are too many candidates, those that the classical rule prefers are offered.
    An episode that ends at a limit of the solve is truncated.

    Parameters
    ----------
    instances
        An iterator of anything that `Environment.reset` takes. `reset(seed=...)` seeds it, if it
        has a method `seed`. Instances that are solved without a decision are skipped.
    environment
        One that chooses one candidate a step, for its reward, information and parameters. By
        default, branching with a reward of -1 for each node.
    max_candidates
        The lines of an observation.
    feature_set
        The features to observe; by default the decision's first set.
    """

    def __init__(
        self,
        instances: Iterator[Any],
        environment: Environment | None = None,
        max_candidates: int = 128,
        feature_set: str | None = None,
    ) -> None:
        self.environment = environment or Branching(None, -NNodes())
        dynamics = self.environment.dynamics
        if not isinstance(dynamics, DecisionDynamics) or dynamics.kind.several:
            raise InputError(
                "only environments such as Branching and SeparatorConfiguring, which choose one "
                "candidate a step, can be wrapped"
            )
        if max_candidates < 1:
            raise InputError(f"max_candidates must be at least 1, not {max_candidates}")
        self.instances, self.feature_set = instances, feature_set
        self._offered = np.empty(0, np.uint64)
        # Only a decision tells how many features its formulation has. `reset` will use this one.
        self._unused: tuple[np.ndarray, Any] | None = self._begin()
        self._shape = (max_candidates, self._features().shape[1])
        largest = np.finfo(np.float32).max
        self.action_space = spaces.Discrete(max_candidates)
        self.observation_space = spaces.Dict(
            features=spaces.Box(-largest, largest, self._shape, np.float32),
            action_mask=spaces.MultiBinary(max_candidates),
        )

    def _begin(self) -> tuple[np.ndarray, Any]:
        for _, instance in zip(range(_ATTEMPTS), self.instances, strict=False):
            _, action_set, _, done, information = self.environment.reset(instance)
            if not done:
                return action_set, information
        raise InputError(f"the instances ran out, or {_ATTEMPTS} in a row needed no decision")

    def _features(self) -> np.ndarray:
        return self.environment.model.decision.features(self.feature_set)

    def _observe(self, action_set: np.ndarray | None) -> Observation:
        features = np.zeros(self._shape, np.float32)
        self._offered = np.empty(0, np.uint64)
        if action_set is not None:
            kept = np.arange(len(action_set))
            if len(kept) > len(features):
                scores = self.environment.model.decision.heuristic()
                kept = np.sort(np.argsort(-scores, kind="stable")[: len(features)])
            features[: len(kept)], self._offered = self._features()[kept], action_set[kept]
        return {"features": features, "action_mask": self.action_masks().astype(np.int8)}

    def action_masks(self) -> np.ndarray:
        """Which actions are candidates, under the name that maskable agents look for.

        Returns
        -------
        numpy.ndarray
            A boolean for each action.
        """
        return np.arange(self._shape[0]) < len(self._offered)

    @staticmethod
    def _info(information: Any) -> dict[str, Any]:
        return dict(information) if isinstance(information, dict) else {"information": information}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode on the next instance that needs a decision.

        Parameters
        ----------
        seed
            Seeds the environment and, if they can be seeded, the instances.
        options
            Accepted for Gymnasium's sake, and not used.

        Returns
        -------
        tuple
            The first observation, and the information.
        """
        super().reset(seed=seed)
        unused, self._unused = self._unused, None
        if seed is not None:
            self.environment.seed(seed)
            if hasattr(self.instances, "seed"):
                self.instances.seed(seed)
            unused = None
        action_set, information = unused or self._begin()
        return self._observe(action_set), self._info(information)

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Choose a candidate, and solve up to the next decision.

        Parameters
        ----------
        action
            The position of a line of the observation.

        Returns
        -------
        tuple
            The observation, the reward, whether the instance is solved, whether the episode ended
            at a limit, and the information.
        """
        if not len(self._offered):
            raise MarkovError("there is no episode in progress; call `reset` first")
        if not self.action_space.contains(action):
            raise InputError(f"the action {action!r} is not in {self.action_space}")
        masked = bool(action >= len(self._offered))
        chosen = Default if masked else self._offered[action]
        _, action_set, reward, done, information = self.environment.step(chosen)
        terminated = done and self.environment.model.is_solved
        info = self._info(information) | {"masked_action": masked}
        return self._observe(action_set), float(reward), terminated, done and not terminated, info

    def close(self) -> None:
        """End the solve that is paused, if there is one."""
        self.environment.close()
