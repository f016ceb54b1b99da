"""Tasks, and what can become of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Task(Generic[T]):
    """Work for a worker. It counts as hung when it runs far beyond `time_limit` seconds.

    Attributes
    ----------
    label
        What the task is called if something happens to it.
    """

    work: Callable[[], T]
    time_limit: float | None = None
    label: str = ""


@dataclass(frozen=True)
class Failure:
    """A task that crashed, hung or outgrew its memory."""

    cause: str


@dataclass(frozen=True)
class Incident:
    """A lost attempt at a task. `retried` says that another attempt followed."""

    stage: str
    task: str
    cause: str
    retried: bool


@dataclass(frozen=True)
class Order:
    """A task on its way to a worker: the pickled work, and the limits at which it is killed."""

    work: bytes
    seconds: float
    memory_bytes: float


@dataclass(frozen=True)
class Reply:
    """A pickled `(result, exception)` if any attempt gave one, and the causes of those lost."""

    answer: bytes | None
    lost: tuple[str, ...] = ()
