"""Running tasks in worker processes, so that a crash or a hang costs one task."""

from branchlab.workers.pool import Workers, using
from branchlab.workers.tasks import Failure, Incident, Task

__all__ = ["Failure", "Incident", "Task", "Workers", "using"]
