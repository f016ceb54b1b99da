"""Fine-tuning a policy on measured solver work, by evolution strategies."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from branchlab.core.solver import Clock
from branchlab.errors import InputError
from branchlab.evaluation import over_time
from branchlab.evaluation.integrals import progress_of
from branchlab.evaluation.runner import Job, Runner
from branchlab.evaluation.runs import FAILED, Run
from branchlab.files.schema import Schema, validate
from branchlab.instances.splits import Split
from branchlab.models.learned import Learned
from branchlab.policies.base import Policy
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.workers import Workers, using


class Evolution(Schema):
    """How to fine-tune.

    Attributes
    ----------
    generations
        The steps of the evolution strategy.
    pairs, batch
        Each generation tries this many opposite pairs of changes, each on this many instances.
    sigma
        The size of a change, relative to the typical weight.
    step
        How far a generation moves towards its better changes.
    work
        What is minimised. LP iterations and nodes are repeatable; seconds and the primal integral
        are not.
    time_limit, clock
        The limit of each solve, and what times it.
    seed
        Of the changes, and of the choice of instances.
    """

    generations: PositiveInt = 10
    pairs: PositiveInt = 4
    batch: PositiveInt = 2
    sigma: PositiveFloat = 0.3
    step: PositiveFloat = 0.5
    work: Literal["lp_iterations", "nodes", "seconds", "primal_integral"] = "lp_iterations"
    time_limit: PositiveFloat = 120
    clock: Clock = "wall"
    seed: int = Field(0, ge=0, lt=2**31)


class _OutputLayer:
    """The weights that the first model of a policy offers for tuning."""

    def __init__(self, policy: Policy) -> None:
        tunable = [
            (position, scorer, weights)
            for position, rule in enumerate(policy.rules)
            if isinstance(scorer := getattr(rule, "scorer", None), Learned)
            and (weights := scorer.model.tunable()) is not None
        ]
        if not tunable:
            raise InputError(f"'{policy.name}' has no MLP or linear model to fine-tune")
        self.policy = policy
        self.position, self.scorer, self.weights = tunable[0]

    def with_weights(self, weights: np.ndarray) -> Policy:
        scorer = replace(self.scorer, model=self.scorer.model.tuned(weights))
        rules: list[Any] = list(self.policy.rules)
        rules[self.position] = replace(rules[self.position], scorer=scorer)
        return replace(self.policy, rules=tuple(rules))


def _log_works(runs: Sequence[Run], work: str) -> list[float]:
    if work == "primal_integral":
        return [np.log(run.primal_integral + over_time.SHIFT) for run in progress_of(runs)]
    return [_log_work(run, work) for run in runs]


def _log_work(run: Run, work: str) -> float:
    """An unfinished run counts as twice the work that it got through."""
    if run.status == FAILED:
        return np.nan
    return float(np.log1p(getattr(run, work)) + (0 if run.solved else np.log(2)))


def finetune(
    policy: PolicyLike,
    instances: Split,
    *,
    context: PolicyLike = None,
    out: str | PathLike[str] | None = None,
    workers: Workers | int | None = None,
    **options: Any,
) -> Policy:
    """Move the policy's output weights towards less solver work on the training instances.

    The result is kept only if it also takes less work on the validation instances.

    Parameters
    ----------
    policy
        Its first MLP or linear model is tuned.
    instances
        What `split` returned, with training and validation instances.
    context
        Other rules to solve with, which do not become part of the result.
    out
        A folder in which runs are kept and reused.
    workers
        A `Workers`, or the number of local processes; by default one for each core.
    **options
        `generations`, `pairs`, `batch`, `sigma`, `step`, `work`, `time_limit`, `clock` and `seed`,
        as in a config's `finetune`.

    Returns
    -------
    Policy
        The tuned or the given policy, with the measurements in its `origin`.

    Examples
    --------
    >>> tuned = branchlab.finetune(policy, instances, context="root-cuts", generations=5)
    """
    settings, context = validate(Evolution, options, "finetune"), as_policy(context)
    layer = _OutputLayer(as_policy(policy))
    if not instances.train or not instances.valid:
        raise InputError("fine-tuning needs training and validation instances")
    random, weights, history = np.random.default_rng(settings.seed), layer.weights.astype(float), []
    # A sparse model stays sparse.
    spread = settings.sigma * np.sqrt(np.mean(weights[weights != 0] ** 2)) * (weights != 0)
    spent = 0.0

    with using(workers) as pool:
        store = None if out is None else Path(out) / "runs"
        runner = Runner(pool, settings.time_limit, store, settings.clock)

        def measure(trials: Sequence[np.ndarray], cases: Sequence[Any], title: str) -> np.ndarray:
            nonlocal spent
            policies = [layer.with_weights(trial) + context for trial in trials]
            runs = runner.run([Job(case, p, p.name) for case in cases for p in policies], title)
            spent += sum(run.seconds for run in runs)
            table = np.reshape(_log_works(runs, settings.work), (len(cases), -1))
            return np.nan_to_num(table, nan=np.nanmax([*table.ravel(), 0.0])).mean(axis=0)

        for generation in range(settings.generations):
            changes = random.standard_normal((settings.pairs, len(weights))) * spread
            chosen = random.permutation(len(instances.train))[: settings.batch]
            cases = [instances.train[i] for i in chosen]
            trials = [*(weights + changes), *(weights - changes)]
            plus, minus = measure(trials, cases, f"generation {generation + 1}").reshape(2, -1)
            history.append(float(np.exp((plus + minus).mean() / 2)))
            if (saved := minus - plus).any():
                weights += settings.step * saved @ changes / np.abs(saved).sum()
        before, after = np.exp(measure([layer.weights, weights], instances.valid, "validate"))

    tuned = layer.with_weights(weights) if after < before else layer.policy
    record = {"history": history, "before": before, "after": after, "seconds": spent}
    earlier = tuned.origin.get(tuned.name, {})
    origin = {**earlier, "finetuning": {**settings.model_dump(), **record}}
    return replace(tuned, origin={**tuned.origin, tuned.name: origin})
