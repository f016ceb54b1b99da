"""Tasks, and what can become of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Task(Generic[T]):
    """Work for a worker.

    Attributes
    ----------
    work
        A function without arguments, which cloudpickle can send to another process.
    time_limit
        The seconds that it should take. It counts as hung when it runs far beyond them.
    label
        What the task is called if something happens to it.
    """

    work: Callable[[], T]
    time_limit: float | None = None
    label: str = ""


@dataclass(frozen=True)
class Failure:
    """A task that crashed, hung or outgrew its memory.

    Attributes
    ----------
    cause
        What ended its last attempt, in words.
    """

    cause: str


@dataclass(frozen=True)
class Incident:
    """A lost attempt at a task.

    Attributes
    ----------
    stage
        The title of the tasks that it ran with.
    task
        The task's label, or its position.
    cause
        What ended the attempt, in words.
    retried
        Whether another attempt followed.
    """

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
