"""Verifying a job shop schedule from the instance alone."""

from collections import defaultdict
from itertools import pairwise

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.jobshop.instance import JobShop


def makespan(shop: JobShop, solution: Solution) -> float:
    starts = solution.get("starts", [])
    require(len(starts) == len(shop.jobs), "`starts` must have a list for each job")
    held: dict[int, list[tuple[float, float, int]]] = defaultdict(list)
    for j, (job, times) in enumerate(zip(shop.jobs, starts, strict=True)):
        require(len(times) == len(job), f"job {j} must have a start for each operation")
        require(times[0] >= 0, f"job {j} starts before time 0")
        for k, (machine, duration) in enumerate(job):
            end = times[k] + duration
            following = times[k + 1] if k + 1 < len(job) else end
            require(following >= end, f"job {j} goes on before its operation {k} has ended")
            require(shop.variant != "no-wait" or following == end, f"job {j} waits")
            held[machine].append((times[k], following if shop.variant == "blocking" else end, j))
    for machine, spells in held.items():
        for (_, end, one), (start, _, other) in pairwise(sorted(spells)):
            require(end <= start, f"jobs {one} and {other} are on machine {machine} together")
    return max(end for spells in held.values() for _, end, _ in spells)
