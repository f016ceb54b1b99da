"""Choosing among policies by their solve time or primal integral on validation instances."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from branchlab.core.solver import Clock
from branchlab.errors import InputError
from branchlab.evaluation.batches import loads_differ, mixing
from branchlab.evaluation.integrals import progress_of
from branchlab.evaluation.over_time import mean_time
from branchlab.evaluation.results import check_agreement
from branchlab.evaluation.runner import Job, Runner
from branchlab.evaluation.runs import Goal, Run, check_goal
from branchlab.evaluation.statistics import shifted_mean
from branchlab.instances.cases import Case
from branchlab.instances.splits import Files, as_cases
from branchlab.policies.base import Policy
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.workers import Workers, using

_FIRST_ROUND = 3
_HOPELESS = 1.5


def select(
    candidates: Sequence[PolicyLike],
    instances: Sequence[Case] | Files,
    *,
    name: str = "selected",
    time_limit: float = 600,
    clock: Clock = "wall",
    goal: Goal = "proof",
    out: str | PathLike[str] | None = None,
    workers: Workers | int | None = None,
) -> Policy:
    """Choose the policy with the lowest shifted mean time, or primal integral.

    The candidates race: after 3, 6, 12, ... instances, those with over 1.5 times the leader's mean
    drop out.

    Parameters
    ----------
    candidates
        Anything that `as_policy` takes.
    instances
        A part of what `split` returned, usually its `valid`.
    name
        The name of the result.
    time_limit
        In seconds, for each run.
    clock
        What times and the limit count: `wall`, or `cpu`, which other load hardly moves.
    goal
        `proof` for the time, or `solution` for the primal integral against the best solution that
        any candidate finds.
    out
        A folder in which runs are kept and reused.
    workers
        A `Workers`, or the number of local processes; by default one for each core.

    Returns
    -------
    Policy
        The winner, with each candidate's means in its `origin`.

    Examples
    --------
    >>> best = branchlab.select([policy, [policy, "no-cuts"], "default"], instances.valid)
    """
    check_goal(goal)
    instances = as_cases(instances)
    policies = [as_policy(candidate) for candidate in candidates]
    if not policies or (len(policies) > 1 and not instances):
        raise InputError(f"choosing '{name}' needs candidates and validation instances")
    runs: dict[int, list[Run]] = {position: [] for position in range(len(policies))}
    seconds: dict[int, float] = {}
    costs: dict[int, float] = {}
    racing, done = list(runs), 0
    with using(workers) as pool:
        runner = Runner(pool, time_limit, None if out is None else Path(out) / "runs", clock)
        while len(racing) > 1 and done < len(instances):
            heat = instances[done : max(2 * done, _FIRST_ROUND)]
            jobs = [Job(case, policies[p], policies[p].name) for case in heat for p in racing]
            made = runner.run(jobs, f"select {name}")
            if loads_differ(made):
                warnings.warn(f"select {name}: {mixing(made)}", stacklevel=2)
            for index, run in enumerate(made):
                runs[racing[index % len(racing)]].append(run)
            done += len(heat)
            seconds |= {p: shifted_mean(run.charged_seconds for run in runs[p]) for p in racing}
            costs = _primal_integrals(runs) if goal == "solution" else seconds
            racing.sort(key=costs.__getitem__)
            racing = [p for p in racing if costs[p] <= _HOPELESS * costs[racing[0]]]
    check_agreement(run for own in runs.values() for run in own)
    winner = policies[racing[0]]
    record = {
        "selected": winner.name,
        "clock": clock,
        "candidates": [
            {"policy": policies[p].name, "instances": len(runs[p]), "seconds": mean}
            | ({"primal_integral": costs[p]} if goal == "solution" else {})
            for p, mean in seconds.items()
        ],
        "select_seconds": sum(run.seconds for own in runs.values() for run in own),
    }
    earlier = winner.origin.get(name, {})
    return replace(winner, name=name, origin={**winner.origin, name: {**earlier, **record}})


def _primal_integrals(runs: dict[int, list[Run]]) -> dict[int, float]:
    """Each candidate's mean. Those that dropped out still count towards the best known."""
    measured = iter(progress_of([run for own in runs.values() for run in own]))
    return {p: mean_time(next(measured).primal_integral for _ in own) for p, own in runs.items()}
