"""Running tasks in worker processes, so that a crash or a hang costs one task."""

from branchlab.workers.pool import Failure, Task, Workers, using

__all__ = ["Failure", "Task", "Workers", "using"]
