"""Making runs in worker processes, and keeping finished ones to reuse them."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_args

from branchlab.core.solver import Clock, Solver, Tree
from branchlab.errors import InputError, unknown
from branchlab.evaluation.batches import new_batch
from branchlab.evaluation.environment import machine
from branchlab.evaluation.highs import HIGHS, highs_version, solve_with_highs
from branchlab.evaluation.runs import FAILED, Run, SolverName
from branchlab.files.digests import digest
from branchlab.files.documents import read_stamped, write_stamped
from branchlab.files.schema import validate
from branchlab.instances.cases import Case
from branchlab.jit import process_seconds
from branchlab.policies.base import Policy
from branchlab.policies.storage import policy_digest
from branchlab.solving import solve_case
from branchlab.workers import Failure, Task, Workers

_RUN_VERSION = 2


@dataclass(frozen=True)
class Job:
    """One run to be made."""

    case: Case
    policy: Policy
    method: str
    seed: int = 0
    solver: SolverName = "scip"

    def __str__(self) -> str:
        return f"{self.case.name} by {self.method}, seed {self.seed}"


@dataclass(frozen=True)
class Runner:
    """Makes runs, and keeps finished ones in the folder `store` to reuse them."""

    workers: Workers
    time_limit: float
    store: Path | None = None
    clock: Clock = "wall"

    def __post_init__(self) -> None:
        if self.clock not in get_args(Clock):
            raise unknown("clock", str(self.clock), get_args(Clock))

    def run(self, jobs: Sequence[Job], title: str) -> list[Run]:
        """The runs, in the order of `jobs`, which is also the order in which they start."""
        policies = {id(job.policy): job.policy for job in jobs}
        digests = {key: policy_digest(policy) for key, policy in policies.items()}
        keys = [self._key(job, digests[id(job.policy)]) for job in jobs]
        by_key = dict(zip(keys, jobs, strict=True))
        measured = {key: stored for key in by_key if (stored := self._load(key))}
        missing = [key for key in by_key if key not in measured]
        limit, batch = self.time_limit, new_batch()
        tasks = [
            Task(partial(_measure, by_key[key], limit, self.clock), limit, str(by_key[key]))
            for key in missing
        ]
        for position, fields in self.workers.run(tasks, title):
            key, made = missing[position], {"batch": batch, "jobs": self.workers.jobs}
            if isinstance(fields, Failure):  # not stored, so that the next attempt tries again
                measured[key] = {"status": FAILED, "seconds": limit, "error": fields.cause, **made}
                continue
            measured[key] = fields | made
            if self.store is not None:
                write_stamped(self.store / f"{key}.json", "run", _RUN_VERSION, measured[key])
        return [self._run(job, measured[key], key) for job, key in zip(jobs, keys, strict=True)]

    def _key(self, job: Job, policy: str) -> str:
        method = f"{HIGHS} {highs_version()}" if job.solver == HIGHS else policy
        # Wall time adds nothing, so that runs from before there was a choice are still found.
        clock = [] if self.clock == "wall" else [self.clock]
        return digest(job.case.digest, method, job.seed, self.time_limit, *clock)

    def _load(self, key: str) -> dict[str, Any] | None:
        path = self.store and self.store / f"{key}.json"
        if path is None or not path.exists():
            return None
        try:
            return read_stamped(path, "run", _RUN_VERSION, largest=math.inf)
        except InputError as error:
            raise InputError(f"{error}; delete it to make this run again") from None

    def _run(self, job: Job, fields: Mapping[str, Any], key: str) -> Run:
        labels = {"instance": job.case.name, "method": job.method, "seed": job.seed}
        context = {"family": job.case.problem.name, "time_limit": self.time_limit}
        known = {**labels, **context, "learned": job.policy.learned}
        known |= {"clock": self.clock, "solver": job.solver}
        return validate(Run, {**fields, **known}, f"{self.store}/{key}.json")


class Calls:
    """Learns the solver of a solve, from whichever of its trees or decisions comes first."""

    solver: Solver | None = None

    def attach(self, tree: Tree, solver: Solver) -> None:
        self.solver = solver

    def chooser(self, kind: str, solver: Solver) -> None:
        self.solver = solver

    def unused(self, policy: Policy) -> list[str]:
        kinds = {rule.kind for rule in policy.rules if getattr(rule, "counts_calls", True)}
        return sorted(k for k in kinds if not (self.solver and self.solver.work.policy_calls[k]))


def _measure(job: Job, time_limit: float, clock: Clock) -> dict[str, Any]:
    terms: dict[str, Any] = {"time_limit": time_limit, "seed": job.seed, "clock": clock}
    calls, wall, busy = Calls(), time.perf_counter(), process_seconds()
    if job.solver == HIGHS:
        result = solve_with_highs(job.case, **terms)
    else:
        result = solve_case(job.case, job.policy, observers=[calls], **terms)
    waiting = 1 - (process_seconds() - busy) / (time.perf_counter() - wall)
    fields = {name: value for name, value in vars(result).items() if name != "solution"}
    notes = {"waiting": round(max(waiting, 0.0), 4), "unused": calls.unused(job.policy)}
    return {**fields, **notes, "machine": machine()}
