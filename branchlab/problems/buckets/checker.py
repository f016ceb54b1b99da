"""Verifies a schedule from the instance alone."""

from itertools import pairwise

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.buckets.instance import Project, Resource


def _covers(resource: Resource, start: int, end: int) -> bool:
    return sum(max(min(end, e) - max(start, s), 0) for s, e in resource.available) == end - start


def check_schedule(project: Project, solution: Solution) -> float:
    starts = solution.get("starts", [])
    complete = len(starts) == len(project.activities) and all(type(s) is int for s in starts)
    require(complete, "a schedule has one whole starting time for each activity")
    ends = [start + a.duration for start, a in zip(starts, project.activities, strict=True)]
    for a, activity in enumerate(project.activities):
        require(starts[a] >= activity.release, f"activity {a} starts before its release")
        require(ends[a] <= activity.deadline, f"activity {a} ends after its deadline")
    for rule in project.precedences:
        lag = starts[rule.after] - ends[rule.before]
        allowed = rule.min_lag <= lag and (rule.max_lag is None or lag <= rule.max_lag)
        require(allowed, f"the lag from activity {rule.before} to {rule.after} is {lag}")
    for r, resource in enumerate(project.resources):
        users = [a for a, activity in enumerate(project.activities) if r in activity.resources]
        for a in users:
            require(_covers(resource, starts[a], ends[a]), f"resource {r} is away for activity {a}")
        for a, b in pairwise(sorted(users, key=starts.__getitem__)):
            require(ends[a] <= starts[b], f"activities {a} and {b} overlap on resource {r}")
    return float(max(ends))
