"""Protocols for annotating functions, dynamics and generators of one's own."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeVar

from branchlab.envs.model import Model
from branchlab.envs.seeding import RandomGenerator

Action = TypeVar("Action", contravariant=True)
ActionSet = TypeVar("ActionSet", covariant=True)
Data = TypeVar("Data", covariant=True)


class DataFunction(Protocol[Data]):
    def before_reset(self, model: Model) -> None: ...

    def extract(self, model: Model, done: bool) -> Data: ...


class Dynamics(Protocol[Action, ActionSet]):
    def set_dynamics_random_state(self, model: Model, rng: RandomGenerator) -> None: ...

    def reset_dynamics(self, model: Model) -> tuple[bool, ActionSet]: ...

    def step_dynamics(self, model: Model, action: Action) -> tuple[bool, ActionSet]: ...


class InstanceGenerator(Protocol):
    def __next__(self) -> Model: ...

    def __iter__(self) -> Iterator[Model]: ...

    def seed(self, seed: int) -> Any: ...


ObservationFunction = InformationFunction = DataFunction
RewardFunction = DataFunction[float]
