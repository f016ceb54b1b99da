"""Collecting a dataset in worker processes, one shard for each instance."""

import re
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from branchlab.core.kind import DecisionKind
from branchlab.datasets.dataset import Dataset, Manifest, Part, Shard, save_manifest
from branchlab.datasets.recorder import Collection, Enough, Recorder
from branchlab.datasets.shards import encode_shard, read_header
from branchlab.decisions.registry import KINDS
from branchlab.decisions.scored import classical, scored_rule
from branchlab.errors import BranchlabError, InputError
from branchlab.files.atomic import write_bytes
from branchlab.files.digests import digest
from branchlab.files.schema import validate
from branchlab.instances.cases import Case
from branchlab.instances.splits import Files, Split, for_learning
from branchlab.jit import clock
from branchlab.policies.base import Policy
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.policies.storage import policy_digest
from branchlab.solving import solve_case
from branchlab.workers import Failure, Task, Workers, using

_SUMMARY = ("samples", "decisions", "invalid_labels", "seconds")


def collect(
    instances: Split | Files,
    out: str | PathLike[str],
    policy: PolicyLike = None,
    *,
    workers: Workers | int | None = None,
    **options: Any,
) -> Dataset:
    """Record the expert on the training and validation instances.

    Shards that `out` already holds for the same instance, policy and options are reused.

    Parameters
    ----------
    instances
        What `split` returned. Its test instances take no part. Of a list of files or models,
        every fifth is for validation.
    out
        The dataset's folder.
    policy
        What drives the solves: settings such as `"root-cuts+no-restarts"`, and the rule that
        explores where the expert is not asked (by default the classical one).
    workers
        A `Workers`, or the number of local processes; by default one for each core.
    **options
        The keys of a config's `[collect.NAME]`, such as `decision`, `samples`, `expert_share`,
        `graphs` and `time_limit`.

    Returns
    -------
    Dataset
        With one shard for each instance that did not fail.

    Examples
    --------
    >>> instances = branchlab.split("setcover", train=20, valid=5, test=10)
    >>> data = branchlab.collect(instances, "data", "root-cuts", samples=50)
    """
    settings, policy, folder = (
        validate(Collection, options, "collect"),
        as_policy(policy),
        Path(out),
    )
    instances = for_learning(instances)
    if not instances.train:
        raise InputError("there are no training instances to collect from")
    kind = KINDS[settings.decision]
    scored_rule(kind, classical, settings.rule)  # refuses bad options before any solve
    how = {**settings.model_dump(mode="json"), "policy": policy_digest(policy)}
    parts: dict[Part, list[Case]] = {"train": instances.train, "valid": instances.valid}
    work = [
        (part, case, folder / _shard_name(case, how))
        for part, cases in parts.items()
        for case in cases
    ]
    missing = [(case, path) for _, case, path in work if not path.exists()]
    tasks = [
        Task(partial(_record, case, policy, settings, kind), settings.time_limit, case.name)
        for case, _ in missing
    ]
    failures = {}
    with using(workers) as pool:
        for position, shard in pool.run(tasks, f"collect {folder.name}"):
            case, path = missing[position]
            if isinstance(shard, Failure):
                failures[case.name] = shard.cause
            else:
                write_bytes(path, shard)

    headers = [(part, case, path, read_header(path)) for part, case, path in work if path.exists()]
    if not headers:
        raise BranchlabError(f"collection failed on every instance: {min(failures.values())}")
    described = max((header for *_, header in headers), key=lambda h: len(h["feature_names"]))
    manifest = Manifest(
        problem=instances.train[0].problem.name,
        formulation=instances.train[0].formulation,
        decision=settings.decision,
        feature_set=described["feature_set"],
        feature_names=described["feature_names"],
        graphs=settings.graphs,
        menu=settings.menu,
        collected_with={**how, "policy": policy.name, "size": instances.train[0].size},
        shards=tuple(
            Shard(file=path.name, part=part, instance=case.name, **{k: h[k] for k in _SUMMARY})
            for part, case, path, h in headers
        ),
        failures=failures,
    )
    return save_manifest(folder, manifest)


def _shard_name(case: Case, how: dict[str, Any]) -> str:
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", Path(case.name).name.partition(".")[0])[:60]
    return f"{stem}-{digest(case.digest, how)}.parquet"


def _record(case: Case, policy: Policy, settings: Collection, kind: DecisionKind) -> bytes:
    KINDS.receive(kind)
    # The instance alone seeds the exploration, so the result does not depend on the workers.
    own_seed = case.seed if case.sha256 is None else int(case.sha256[:8], 16)
    recorder = Recorder(settings, policy, settings.seed * 2**32 + (own_seed or 0))
    start = clock()
    with suppress(Enough):
        solve_case(
            case,
            recorder.context,
            time_limit=settings.time_limit,
            seed=settings.seed,
            observers=[recorder],
        )
    recorder.label_in_hindsight()
    header = {
        "feature_set": recorder.feature_set,
        "feature_names": recorder.feature_names,
        "samples": len(recorder.samples),
        "decisions": recorder.decisions,
        "invalid_labels": recorder.invalid_labels,
        "seconds": clock() - start,
    }
    return encode_shard(recorder.samples, header)
