"""The job shop as an event graph, and the bounds that the load of each machine gives."""

import heapq
from dataclasses import dataclass

import numpy as np

from branchlab.problems.common.events.costs import Cost
from branchlab.problems.common.events.graph import EventGraph, GraphBuilder, columns
from branchlab.problems.common.events.kernels import NONE
from branchlab.problems.common.events.master import BigMaster
from branchlab.problems.jobshop.instance import JobShop

MAKESPAN = 0
"""The event that follows all others."""


@dataclass(frozen=True)
class Operations:
    """Arrays over the operations, job by job. Operation `k` starts at event `k + 1`.

    Attributes
    ----------
    head, tail
        The work of the same job before and after it.
    """

    job: np.ndarray
    machine: np.ndarray
    duration: np.ndarray
    head: np.ndarray
    tail: np.ndarray

    @classmethod
    def of(cls, shop: JobShop) -> "Operations":
        rows = []
        for j, job in enumerate(shop.jobs):
            done, total = 0, sum(duration for _, duration in job)
            for machine, duration in job:
                rows.append((j, machine, duration, done, total - done - duration))
                done += duration
        return cls(*columns(rows, 5))

    def __len__(self) -> int:
        return len(self.job)

    def by_machine(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.machine == machine) for machine in np.unique(self.machine)]


def event_graph(shop: JobShop) -> EventGraph:
    """A job leaves a machine when its next operation starts, or in the classic variant and after
    its last operation, at an event of its own."""
    builder = GraphBuilder()
    builder.event("makespan", NONE, machine_load_bound(Operations.of(shop)))
    builder.costs[MAKESPAN] = Cost((0,), (1.0,))
    for machine in range(shop.machines):
        builder.resource(f"machine {machine}", 1)
    starts = [
        [builder.event(f"J{j}.{k}", j) for k in range(len(job))] for j, job in enumerate(shop.jobs)
    ]
    for j, job in enumerate(shop.jobs):
        for k, (machine, duration) in enumerate(job):
            start, last = starts[j][k], k == len(job) - 1
            own_end = last or shop.variant == "classic"
            leave = builder.event(f"J{j}.{k}.end", j) if own_end else starts[j][k + 1]
            if own_end or shop.variant == "no-wait":
                builder.exactly(start, leave, duration)
            else:
                builder.edges.append((start, leave, duration))
            if own_end:
                builder.edges.append((leave, MAKESPAN if last else starts[j][k + 1], 0))
            builder.visit(f"machine {machine}", start, leave)
    return builder.build()


def starts_of(shop: JobShop, times: np.ndarray) -> dict[str, list[list[int]]]:
    starts = iter(times[MAKESPAN + 1 :].tolist())
    return {"starts": [[next(starts) for _ in job] for job in shop.jobs]}


def machine_load_bound(operations: Operations) -> int:
    """The longest of the machines' preemptive schedules (Jackson's rule) with heads and tails."""
    bound = 0
    for own in operations.by_machine():
        fields = (operations.head[own], operations.tail[own], operations.duration[own])
        waiting = sorted(zip(*(field.tolist() for field in fields), strict=True), reverse=True)
        ready: list[tuple[int, int]] = []
        now = 0
        while waiting or ready:
            now = now if ready else max(now, waiting[-1][0])
            while waiting and waiting[-1][0] <= now:
                _, tail, duration = waiting.pop()
                heapq.heappush(ready, (-tail, duration))
            minus_tail, left = heapq.heappop(ready)
            run = min(left, waiting[-1][0] - now) if waiting else left
            now += run
            if run < left:
                heapq.heappush(ready, (minus_tail, left - run))
            else:
                bound = max(bound, now - minus_tail)
    return bound


def machine_load_rows(operations: Operations, master: BigMaster) -> None:
    """An operation starts after the work that precedes it on its machine, and the schedule ends
    after the work that follows it (the basic cuts of Applegate and Cook)."""
    graph, time = master.graph, master.time
    leave = dict(zip(graph.visits.enter.tolist(), graph.visits.leave.tolist(), strict=True))

    def work(spans: list[tuple[int, int, int]]) -> tuple[dict, int]:
        """The durations that count if one operation precedes another, and those that always do."""
        orders = [(((leave[a], b, 0),), duration) for a, b, duration in spans]
        open_terms = {option: -duration for option, duration in orders if master.has(option)}
        return open_terms, sum(d for o, d in orders if not master.has(o) and graph.certain(o))

    for own in operations.by_machine():
        duration = dict(zip((own + 1).tolist(), operations.duration[own].tolist(), strict=True))
        if not duration.keys() <= time.keys() or 0 in duration.values():
            continue
        head, tail = int(graph.earliest[own + 1].min()), int(operations.tail[own].min())
        for b in duration:
            terms, sure = work([(a, b, d) for a, d in duration.items() if a != b])
            master.add(master.linear(terms, {time[b]: 1.0}, head + sure))
            terms, sure = work([(b, a, d) for a, d in duration.items() if a != b])
            span = {time[MAKESPAN]: 1.0, time[b]: -1.0}
            master.add(master.linear(terms, span, duration[b] + sure + tail))
