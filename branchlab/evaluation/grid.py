"""Running instances x seeds x methods in worker processes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from branchlab.errors import InputError
from branchlab.evaluation.environment import environment, machine
from branchlab.evaluation.results import Results, check_agreement
from branchlab.evaluation.runs import FAILED, Run
from branchlab.files.digests import digest
from branchlab.files.documents import read_stamped, write_stamped
from branchlab.files.schema import validate
from branchlab.instances.cases import Case
from branchlab.policies.base import Policy
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.policies.storage import policy_digest
from branchlab.solving import solve_case
from branchlab.workers import Failure, Task, Workers, using

_RUN_VERSION = 1


@dataclass(frozen=True)
class Method:
    """A policy with a formulation or settings of its own, for comparing those too.

    Parameters
    ----------
    policy
        Anything that `as_policy` takes.
    formulation
        One of the family's, in place of the instances' own.
    settings
        Laid over the instances' own. Keys with a slash are SCIP parameters.

    Examples
    --------
    >>> methods = {"default": None, "no presolving": Method(settings={"presolving/maxrounds": 0})}
    """

    policy: PolicyLike = None
    formulation: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """One run to be made."""

    case: Case
    policy: Policy
    method: str
    seed: int = 0

    def __str__(self) -> str:
        return f"{self.case.name} by {self.method}, seed {self.seed}"


@dataclass(frozen=True)
class Runner:
    """Makes runs, and keeps finished ones in the folder `store` to reuse them."""

    workers: Workers
    time_limit: float
    store: Path | None = None

    def run(self, jobs: Sequence[Job], title: str) -> list[Run]:
        """The runs, in the order of `jobs`, which is also the order in which they start."""
        policies = {id(job.policy): job.policy for job in jobs}
        digests = {key: policy_digest(policy) for key, policy in policies.items()}
        keys = [digest(j.case.digest, digests[id(j.policy)], j.seed, self.time_limit) for j in jobs]
        by_key = dict(zip(keys, jobs, strict=True))
        measured = {key: stored for key in by_key if (stored := self._load(key))}
        missing = [key for key in by_key if key not in measured]
        tasks = [
            Task(partial(_measure, by_key[k], self.time_limit), self.time_limit, str(by_key[k]))
            for k in missing
        ]
        for position, fields in self.workers.run(tasks, title):
            key = missing[position]
            if isinstance(fields, Failure):  # not stored, so that the next attempt tries again
                fields = {"status": FAILED, "seconds": self.time_limit, "error": fields.cause}
            elif self.store is not None:
                write_stamped(self.store / f"{key}.json", "run", _RUN_VERSION, fields)
            measured[key] = fields
        return [self._run(job, measured[key], key) for job, key in zip(jobs, keys, strict=True)]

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
        return validate(Run, {**fields, **known}, f"{self.store}/{key}.json")


def _measure(job: Job, time_limit: float) -> dict[str, Any]:
    result = solve_case(job.case, job.policy, time_limit=time_limit, seed=job.seed)
    fields = {name: value for name, value in vars(result).items() if name != "solution"}
    return {**fields, "machine": machine()}


def evaluate(
    instances: Sequence[Case],
    methods: Mapping[str, PolicyLike | Method] | Sequence[PolicyLike],
    *,
    seeds: Sequence[int] = (0,),
    time_limit: float = 600,
    baseline: str | None = None,
    out: str | PathLike[str] | None = None,
    store: str | PathLike[str] | None = None,
    workers: Workers | int | None = None,
) -> Results:
    """Solve each instance with each seed and method, the methods interleaved.

    Parameters
    ----------
    instances
        A part of what `split` returned, usually its `test`.
    methods
        Policies by name, or a list of policies, which then go by their own names.
    seeds
        Each run is made once for each of them.
    time_limit
        In seconds, for each run. One that does not finish counts at the limit.
    baseline
        The method that speed-ups refer to; by default the first.
    out
        A folder for `results.csv`. Runs that it already holds are not repeated.
    store
        The folder of finished runs, if not `out/runs`; evaluations can share one.
    workers
        A `Workers`, or the number of local processes; by default one for each core.

    Returns
    -------
    Results
        All runs. Printing it gives the table.

    Raises
    ------
    Disagreement
        If two runs contradict each other. The results are saved first.

    Examples
    --------
    >>> instances = branchlab.split("setcover", test=10)
    >>> print(branchlab.evaluate(instances.test, ["default", "pretrained:setcover"], seeds=[0, 1]))
    """
    if not isinstance(methods, Mapping):
        policies = [as_policy(policy) for policy in methods]
        if len(methods := {policy.name: policy for policy in policies}) < len(policies):
            raise InputError("two methods have the same name; pass a dict that names them")
    baseline = baseline or next(iter(methods), "")
    if not instances or not seeds or baseline not in methods:
        raise InputError("an evaluation needs instances, seeds, and its baseline among the methods")
    full = {name: m if isinstance(m, Method) else Method(m) for name, m in methods.items()}
    policy_of = {name: as_policy(method.policy) for name, method in full.items()}
    jobs = [
        Job(case.varied(method.formulation, method.settings), policy_of[name], name, seed)
        for case in instances
        for seed in dict.fromkeys(seeds)
        for name, method in full.items()
    ]
    with using(workers) as pool:
        store = Path(store) if store else None if out is None else Path(out) / "runs"
        runs = Runner(pool, time_limit, store).run(jobs, "evaluate")
        about, incidents = {**environment(), "jobs": pool.jobs}, pool.take_incidents()
    training = {name: dict(part) for p in policy_of.values() for name, part in p.origin.items()}
    results = Results(
        runs=runs, baseline=baseline, training=training, incidents=incidents, environment=about
    )
    if out is not None:
        results.save(out)
    check_agreement(runs)
    return results
