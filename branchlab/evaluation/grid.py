"""Running instances x seeds x methods in worker processes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

from branchlab.core.solver import Clock
from branchlab.errors import InputError, unknown
from branchlab.evaluation.environment import environment
from branchlab.evaluation.highs import HIGHS, check_highs, highs_version
from branchlab.evaluation.published import Published, published_values, with_published
from branchlab.evaluation.results import Results, check_agreement
from branchlab.evaluation.runner import Job, Runner
from branchlab.evaluation.runs import Goal, SolverName, check_goal
from branchlab.instances.cases import Case
from branchlab.instances.splits import Files, as_cases
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.workers import Workers, using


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
    solver
        `highs` solves a plain MILP with HiGHS, on one thread and to a gap of zero, for reference.
        It needs the extra `highs`, and takes no policy or settings.

    Examples
    --------
    >>> methods = {"default": None, "no presolving": Method(settings={"presolving/maxrounds": 0})}
    """

    policy: PolicyLike = None
    formulation: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    solver: Literal["scip", "highs"] = "scip"

    def __post_init__(self) -> None:
        if self.solver not in get_args(SolverName):
            raise unknown("solver", str(self.solver), get_args(SolverName))
        if self.solver == HIGHS and (self.settings or as_policy(self.policy).rules):
            raise InputError("HiGHS runs as it ships: it takes no policy and no settings")

    def applied(self, case: Case) -> Case:
        """Set an instance up for this method, or refuse one that it cannot solve.

        Parameters
        ----------
        case
            One of the evaluation's instances.

        Returns
        -------
        Case
            With this method's formulation and settings.
        """
        case = case.varied(self.formulation, self.settings)
        if self.solver == HIGHS:
            check_highs(case)
        return case


def names_highs(policy: object) -> bool:
    return isinstance(policy, str) and policy.strip().lower() == HIGHS


def _as_method(given: PolicyLike | Method) -> Method:
    method = given if isinstance(given, Method) else Method(given)
    if names_highs(method.policy):
        return replace(method, policy=None, solver="highs")
    return replace(method, policy=as_policy(method.policy))


def _by_name(
    methods: Mapping[str, PolicyLike | Method] | Sequence[PolicyLike | Method],
) -> dict[str, Method]:
    if isinstance(methods, Mapping):
        return {name: _as_method(method) for name, method in methods.items()}
    listed = [_as_method(method) for method in methods]
    named = {HIGHS if m.solver == HIGHS else as_policy(m.policy).name: m for m in listed}
    if len(named) < len(listed):
        raise InputError("two methods have the same name; pass a dict that names them")
    return named


def evaluate(
    instances: Sequence[Case] | Files,
    methods: Mapping[str, PolicyLike | Method] | Sequence[PolicyLike | Method],
    *,
    seeds: Sequence[int] = (0,),
    time_limit: float = 600,
    clock: Clock = "wall",
    baseline: str | None = None,
    goal: Goal = "proof",
    best_known: Published | None = None,
    out: str | PathLike[str] | None = None,
    store: str | PathLike[str] | None = None,
    workers: Workers | int | None = None,
) -> Results:
    """Solve each instance with each seed and method, the methods interleaved.

    Parameters
    ----------
    instances
        A part of what `split` returned, usually its `test`; or a list of files or models.
    methods
        Policies by name, or a list of policies, which then go by their own names. `"highs"` stands
        for `Method(solver="highs")`.
    seeds
        Each run is made once for each of them.
    time_limit
        In seconds, for each run. One that does not finish counts at the limit.
    clock
        What times and the limit count: `wall`, or `cpu`, which other load hardly moves.
    baseline
        The method that speed-ups refer to; by default the first.
    goal
        With `solution`, the table and the verdict lead with the primal integral. The runs are the
        same.
    best_known
        Published objective values: a CSV file with the columns `instance` and `value`, or a
        mapping. The integrals refer to them where no run finds a better one.
    out
        A folder for `results.csv`. Runs that it already holds are not repeated, if their
        clock was the same.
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
    cases = as_cases(instances)
    named = _by_name(methods)
    baseline = baseline or next(iter(named), "")
    if not cases or not seeds or baseline not in named:
        raise InputError("an evaluation needs instances, seeds, and its baseline among the methods")
    check_goal(goal)
    published = published_values(best_known, [case.name for case in cases])
    policy_of = {name: as_policy(method.policy) for name, method in named.items()}
    jobs = [
        Job(method.applied(case), policy_of[name], name, seed, method.solver)
        for case in cases
        for seed in dict.fromkeys(seeds)
        for name, method in named.items()
    ]
    with using(workers) as pool:
        store = Path(store) if store else None if out is None else Path(out) / "runs"
        runs = Runner(pool, time_limit, store, clock).run(jobs, "evaluate")
        about, incidents = {**environment(), "jobs": pool.jobs}, pool.take_incidents()
    if any(job.solver == HIGHS for job in jobs):
        about["versions"]["highspy"] = highs_version()
    training = {name: dict(part) for p in policy_of.values() for name, part in p.origin.items()}
    results = Results(
        runs=with_published(runs, published),
        baseline=baseline,
        goal=goal,
        training=training,
        incidents=incidents,
        environment=about,
    )
    if out is not None:
        results.save(out)
    check_agreement(runs)
    return results
