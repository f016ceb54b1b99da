"""Protocols for annotating functions, dynamics and generators of one's own."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeVar

from branchlab.envs.model import Model
from branchlab.envs.seeding import RandomGenerator

Action = TypeVar("Action", contravariant=True)
ActionSet = TypeVar("ActionSet", covariant=True)
Data = TypeVar("Data", covariant=True)


class DataFunction(Protocol[Data]):
    """An observation, reward or information function."""

    def before_reset(self, model: Model) -> None:
        """Prepare for a new episode.

        Parameters
        ----------
        model
            The episode's model, before it is solved.
        """

    def extract(self, model: Model, done: bool) -> Data:
        """Read something from the present state.

        Parameters
        ----------
        model
            The episode's model.
        done
            Whether the episode has ended.

        Returns
        -------
        object
            The observation, reward or information.
        """


class Dynamics(Protocol[Action, ActionSet]):
    """Where a solve pauses, and what an action does there."""

    def set_dynamics_random_state(self, model: Model, rng: RandomGenerator) -> None:
        """Seed an episode, before it starts.

        Parameters
        ----------
        model
            The episode's model.
        rng
            The environment's source of seeds.
        """

    def reset_dynamics(self, model: Model) -> tuple[bool, ActionSet]:
        """Solve up to the first pause.

        Parameters
        ----------
        model
            The episode's model.

        Returns
        -------
        tuple
            Whether the episode has ended, and the action set.
        """

    def step_dynamics(self, model: Model, action: Action) -> tuple[bool, ActionSet]:
        """Take an action, and solve up to the next pause.

        Parameters
        ----------
        model
            The episode's model.
        action
            One that the last action set allows.

        Returns
        -------
        tuple
            Whether the episode has ended, and the action set.
        """


class InstanceGenerator(Protocol):
    """An iterator of models that can be seeded."""

    def __next__(self) -> Model: ...

    def __iter__(self) -> Iterator[Model]: ...

    def seed(self, seed: int) -> Any:
        """Fix the models that follow.

        Parameters
        ----------
        seed
            The same seed gives the same models.

        Returns
        -------
        object
            Anything; callers ignore it.
        """


ObservationFunction = InformationFunction = DataFunction
RewardFunction = DataFunction[float]
