"""Solving one instance with a policy, and verifying the result."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyscipopt import Model

from branchlab import jit
from branchlab.core.problem import Problem
from branchlab.core.rule import Rule
from branchlab.core.solver import Clock, Controller, Outcome, Solution, Solver, Tree
from branchlab.errors import InputError, InvalidSolution
from branchlab.instances.cases import Case
from branchlab.instances.loading import family_settings, load_instance, scip_parameters
from branchlab.policies.base import Policy
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.problems.milp.family import plain_tree
from branchlab.scip.statistics import has_pricer

_OBJECTIVE_TOLERANCE = 1e-5
MAX_SEED = 2**31 - 1


class UnusedPolicyWarning(UserWarning):
    """A policy took no part in a solve."""


@dataclass(frozen=True)
class Result:
    """The result of one solve.

    Attributes
    ----------
    status
        `optimal`, `infeasible`, `unbounded`, `time_limit`, `node_limit`, ...
    objective, bound
        The best solution's value and the proven bound; `None` where there is none.
    nodes, lp_iterations
        Summed over all trees.
    seconds
        On the solve's clock, from building the model to the result, without Numba's compilation.
    policy_calls, policy_seconds
        The decisions that the policy made, and the part of `seconds` that they took.
    verified
        Whether there is a solution and it passed the independent checker. One that fails
        raises `InvalidSolution`.
    fair_nodes
        Nodes, plus two for each cutoff and domain reduction found by strong branching.
    solution
        The best one in the problem's own terms, or `None`.
    phase_seconds
        SCIP's time in presolving, heuristics, separation, pricing and branching.
    trace
        `(seconds, objective, bound)` over time.
    """

    status: str
    objective: float | None
    bound: float | None
    nodes: int
    seconds: float
    policy_calls: int
    policy_seconds: float
    verified: bool
    fair_nodes: int
    lp_iterations: int
    solution: Solution | None = field(repr=False)
    phase_seconds: Mapping[str, float] = field(repr=False)
    trace: Sequence[tuple[float, float | None, float | None]] = field(repr=False)


def solve(
    instance: Any,
    policy: PolicyLike = None,
    *,
    problem: str | Problem | None = None,
    formulation: str | None = None,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    observers: Sequence[Controller] = (),
    clock: Clock = "wall",
) -> Result:
    """Solve an instance, with a policy inside the solve.

    Parameters
    ----------
    instance
        A file, an instance of `problem`, or an unsolved `pyscipopt.Model`. A model is solved in
        place with its plugins, and stays yours.
    policy
        A baseline's name, a policy file, `pretrained:NAME`, a `Policy`, a function from a
        branching decision to scores, or a list of these.
    problem
        The family; needed only where the file does not tell.
    formulation
        One of the family's formulations; by default its first.
    settings
        The family's settings. Keys with a slash are SCIP parameters.
    time_limit
        In seconds, for all trees together; by default there is none.
    seed
        Seeds other than 0 shift SCIP's random numbers and permute the problem.
    observers
        Further controllers, attached to each tree after the policy.
    clock
        `wall`, or `cpu` for times and a limit in CPU seconds, which include forked experts.

    Returns
    -------
    Result
        Its solution, if there is one, has passed the family's checker.

    Examples
    --------
    >>> result = branchlab.solve("model.mps", "pseudocost+root-cuts", time_limit=60)
    >>> result.status, result.objective, result.nodes
    """
    _check_limits(time_limit, seed)
    policy = as_policy(policy)
    settings = settings or {}
    parameters = scip_parameters(settings)
    if isinstance(instance, Model):
        build, check = _from_model(instance, settings.keys() - parameters.keys())
    else:
        build, check = _from_family(instance, problem, formulation, settings, policy)

    controllers, began = [policy, *observers], jit.clock()
    with Solver(
        controllers, time_limit=time_limit, seed=seed, parameters=parameters, clock=clock
    ) as solver:
        outcome = solver.finish(build(solver))
        seconds = solver.seconds
        # The parts of a solve are timed by the wall, and each is taken to have waited alike.
        busy = min(seconds / (jit.clock() - began), 1.0) if clock == "cpu" else 1.0
    _warn_if_unused(policy, solver)
    work = solver.work
    return Result(
        status=outcome.status,
        objective=verified_objective(outcome, check),
        bound=outcome.bound,
        nodes=work.nodes,
        seconds=seconds,
        policy_calls=work.policy_calls.total(),
        policy_seconds=busy * work.policy_seconds,
        verified=outcome.solution is not None,
        fair_nodes=work.fair_nodes,
        lp_iterations=work.lp_iterations,
        solution=outcome.solution,
        phase_seconds={phase: busy * spent for phase, spent in work.phase_seconds.items()},
        trace=work.trace,
    )


_Job = tuple[Callable[[Solver], Tree | Outcome], Callable[[Solution], float]]


def _check_limits(time_limit: float | None, seed: int) -> None:
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit must be at least 0 seconds, not {time_limit}")
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"the seed must be between 0 and {MAX_SEED}, not {seed}")


def _from_family(
    source: Any,
    problem: str | Problem | None,
    formulation: str | None,
    own: Mapping[str, Any],
    policy: Policy,
) -> _Job:
    family, instance, settings = load_instance(source, problem, own)
    rules = (rule for rule in policy.rules if isinstance(rule, Rule))
    if tuned := {key: v for rule in rules for key, v in rule.settings(family.name).items()}:
        if untunable := tuned.keys() - family.tunable.keys():
            raise InputError(f"policy '{policy.name}' may not set '{min(untunable)}'")
        given = {key.lower() for key in own}
        tuned = {key: value for key, value in tuned.items() if key.lower() not in given}
        settings = family_settings(family, {**tuned, **own})
    formulate = family.formulation(formulation)
    return (
        lambda solver: formulate(instance, settings, solver),
        lambda solution: family.check(instance, solution),
    )


def _from_model(model: Model, own: set[str]) -> _Job:
    if own:
        raise InputError(f"a pyscipopt.Model takes only SCIP parameters, not '{min(own)}'")
    if model.getStageName() != "PROBLEM":
        raise InputError("this pyscipopt.Model is already being solved; pass a fresh one")

    def check(_: Solution) -> float:
        # Only the model's own plugins know its problem, and priced columns exist only transformed.
        best = model.getBestSol()
        if not has_pricer(model) and not model.checkSol(best, printreason=False, original=True):
            raise InvalidSolution("the solution violates the original model")
        return model.getSolObjVal(best)

    return lambda _: plain_tree(model), check


def verified_objective(outcome: Outcome, check: Callable[[Solution], float]) -> float | None:
    if outcome.solution is None:
        if outcome.status == "optimal":
            raise InvalidSolution("the formulation reported an optimum without a solution")
        return None
    value, claimed = check(outcome.solution), outcome.objective
    tolerance = _OBJECTIVE_TOLERANCE
    if claimed is None or not math.isclose(value, claimed, rel_tol=tolerance, abs_tol=tolerance):
        raise InvalidSolution(f"the solver reports {claimed}, but its solution is worth {value}")
    return float(value)


def _warn_if_unused(policy: Policy, solver: Solver) -> None:
    for kind in {rule.kind for rule in policy.rules if getattr(rule, "counts_calls", True)}:
        if not solver.work.policy_calls[kind]:
            message = f"policy '{policy.name}' was never called: the solve had no {kind} decision"
            warnings.warn(message, UnusedPolicyWarning, stacklevel=3)


def solve_case(
    case: Case,
    policy: PolicyLike,
    *,
    time_limit: float | None,
    seed: int = 0,
    observers: Sequence[Controller] = (),
    clock: Clock = "wall",
) -> Result:
    """`solve` for one run of an experiment, whose summary tells of policies that went unused."""
    with (
        case.file() as path,
        warnings.catch_warnings(action="ignore", category=UnusedPolicyWarning),
    ):
        return solve(
            path,
            policy,
            problem=case.problem,
            formulation=case.formulation,
            settings=case.settings,
            time_limit=time_limit,
            seed=seed,
            observers=observers,
            clock=clock,
        )
