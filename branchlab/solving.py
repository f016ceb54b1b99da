"""Solving one instance with a policy, and verifying the result."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Literal, NamedTuple

from branchlab import jit
from branchlab.attaching import attached_policy
from branchlab.core.problem import Problem
from branchlab.core.rule import Rule
from branchlab.core.solver import LOG_LEVEL, Clock, Controller, Outcome, Solution, Solver, Tree
from branchlab.display import html_table
from branchlab.errors import InputError, unknown
from branchlab.instances.cases import Case, staged
from branchlab.instances.loading import family_settings, load_instance, scip_parameters
from branchlab.instances.solutions import verified
from branchlab.modelling.libraries import adapt, is_model
from branchlab.policies.base import Policy
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.problems.milp.noise import snapped
from branchlab.progress import noticing_compilation, say, showing_progress, someone_is_watching
from branchlab.scip.callbacks import winding_down
from branchlab.scip.stuck_pricing import refuse_stuck_pricing

_PROOFS = ("optimal", "infeasible", "unbounded")
MAX_SEED = 2**31 - 1


class UnusedPolicyWarning(UserWarning):
    """A policy took no part in a solve."""


@dataclass(frozen=True)
class Result:
    """The result of one solve.

    Attributes
    ----------
    status
        `optimal`, `infeasible`, `unbounded`, `time_limit`, `node_limit`, `interrupted`, ...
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
        `(seconds, objective, bound)` at each better solution, and as the bound moves.
    maximise
        Whether a model of the whole problem was maximised.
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
    maximise: bool = field(default=False, repr=False)

    def _repr_html_(self) -> str:
        summary = [(f.name, getattr(self, f.name)) for f in fields(self) if f.repr]
        shown = [(name, f"{v:.3f}" if name.endswith("seconds") else v) for name, v in summary]
        tables = html_table("result", ("", "value"), shown)
        if self.solution is not None:
            values = self.solution.get("values")
            parts = values if isinstance(values, Mapping) else self.solution
            tables += html_table("solution", ("", "value"), parts.items())
        return tables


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
    log: bool = False,
    progress: bool | None = None,
    on_interrupt: Literal["raise", "return"] = "raise",
) -> Result:
    """Solve an instance, with a policy inside the solve.

    Parameters
    ----------
    instance
        A file, an instance of `problem`, or a model of PySCIPOpt, Pyomo, PuLP or CVXPY, whose
        variables get the solution. A `pyscipopt.Model` is solved in place with its plugins, and
        is left with its own parameters and without the policy.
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
    log
        Print SCIP's log of each tree, as setting `display/verblevel` does.
    progress
        Write to stderr when kernels are compiled, and every few seconds the best objective and
        bound. By default this is done in a terminal or a notebook, unless there is the log.
    on_interrupt
        With `return`, the first Ctrl-C ends the solve as a time limit would, and the status is
        `interrupted`. Otherwise, and at the second, `KeyboardInterrupt` is raised.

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
    if on_interrupt not in ("raise", "return"):
        raise unknown("value of on_interrupt", str(on_interrupt), ("raise", "return"))
    policy, settings = as_policy(policy), settings or {}
    parameters = ({LOG_LEVEL: 4} if log else {}) | scip_parameters(settings)
    if progress is None:
        progress = someone_is_watching() and not parameters.get(LOG_LEVEL)
    with ExitStack() as whole:
        if progress:
            whole.enter_context(noticing_compilation())
        if is_model(instance):
            job = whole.enter_context(_from_model(instance, settings.keys() - parameters.keys()))
        else:
            job = _from_family(instance, problem, formulation, settings, policy)
        controllers, began = [policy, *observers, *job.guards], jit.clock()
        solver = Solver(
            controllers, time_limit=time_limit, seed=seed, parameters=parameters, clock=clock
        )
        with solver, ExitStack() as solving:
            if progress:
                solving.enter_context(showing_progress(solver))
            if on_interrupt == "return":
                solving.enter_context(winding_down(partial(_stop, solver, progress)))
            outcome = solver.finish(job.build(solver))
            seconds = solver.seconds
            # The parts of a solve are timed by the wall, and each is taken to have waited alike.
            busy = min(seconds / (jit.clock() - began), 1.0) if clock == "cpu" else 1.0
        objective, solution = job.conclude(outcome)
    if not solver.stopped:
        _warn_if_unused(policy, solver)
    work, cut_short = solver.work, solver.stopped and outcome.status not in _PROOFS
    return Result(
        status="interrupted" if cut_short else outcome.status,
        objective=objective,
        bound=None if outcome.bound is None else snapped(outcome.bound),
        nodes=work.nodes,
        seconds=seconds,
        policy_calls=work.policy_calls.total(),
        policy_seconds=busy * work.policy_seconds,
        verified=solution is not None,
        fair_nodes=work.fair_nodes,
        lp_iterations=work.lp_iterations,
        solution=solution,
        phase_seconds={phase: busy * spent for phase, spent in work.phase_seconds.items()},
        trace=work.trace,
        maximise=work.maximise,
    )


class _PricerGuard:
    """For the pricers of users. Our own never repeat a column, and are spared its cost."""

    def attach(self, tree: Tree, solver: Solver) -> None:
        refuse_stuck_pricing(tree.model)


class _Job(NamedTuple):
    """`conclude` gives the verified objective and solution."""

    build: Callable[[Solver], Tree | Outcome]
    conclude: Callable[[Outcome], tuple[float | None, Solution | None]]
    guards: Sequence[Controller]


def _stop(solver: Solver, aloud: bool) -> bool:
    """Whether the solve will wind down. With nothing found, a compilation is not waited for."""
    if jit.is_compiling() and all(objective is None for _, objective, _ in solver.work.trace):
        return False
    solver.stop()
    if aloud:
        with suppress(RuntimeError):  # the signal came while this thread was writing
            say("stopping; press Ctrl-C again to quit without a result")
    return True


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
    ours = type(family).__module__.startswith("branchlab.")
    guards = [] if ours else [_PricerGuard()]
    return _Job(partial(formulate, instance, settings), partial(verified, family, instance), guards)


@contextmanager
def _from_model(model: Any, own: set[str]) -> Iterator[_Job]:
    if own:
        raise InputError(f"a model takes only SCIP parameters, not '{min(own)}'")
    if (attached := attached_policy(model)) is not None:
        raise InputError(
            f"policy '{attached.name}' is attached to this model; call its `optimize`, or `detach`"
        )
    with adapt(model) as adapted, adapted.lent() as tree:
        yield _Job(lambda _: tree, adapted.conclude, [_PricerGuard()])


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
        staged(case) as (path, settings),
        warnings.catch_warnings(action="ignore", category=UnusedPolicyWarning),
    ):
        return solve(
            path,
            policy,
            problem=case.problem,
            formulation=case.formulation,
            settings=settings,
            time_limit=time_limit,
            seed=seed,
            observers=observers,
            clock=clock,
            progress=False,
        )
