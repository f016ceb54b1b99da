"""Training a policy to imitate the expert of a dataset."""

import copy
import time
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from branchlab.datasets.dataset import Dataset, Manifest, Samples
from branchlab.envs.cuts import HYBRID_WEIGHTS
from branchlab.errors import BranchlabError, InputError
from branchlab.evaluation.environment import versions
from branchlab.files.digests import digest
from branchlab.files.schema import validate
from branchlab.policies.base import Policy, Rule
from branchlab.policies.branching import Branch
from branchlab.policies.compiled import Inputs
from branchlab.policies.conversion import Model, from_module
from branchlab.policies.cuts import Configure, ScipSelector, SelectCuts
from branchlab.policies.learned import Learned
from branchlab.training import estimators
from branchlab.training.batches import Rows, Stream, as_rows, fit_inputs
from branchlab.training.diagnosis import Rank, diagnose, ranking_of
from branchlab.training.settings import Training

Curve = list[dict[str, float]]

_NETWORKS = ("mlp", "linear", "gnn", "hybrid")
_GRAPHS_NEEDED = {"gnn": "all", "hybrid": "root"}
_CALIBRATION_GRAPHS = 8


def train(
    data: Dataset,
    model: Any = "mlp",
    *,
    name: str = "learned",
    checkpoints: str | PathLike[str] | None = None,
    **options: Any,
) -> Policy:
    """Fit a policy for the dataset's decision. `policy.origin[name]["diagnosis"]` tells how well.

    Parameters
    ----------
    model
        `mlp`, `linear`, `sparse-linear`, `lambdamart`, `sklearn`, `gnn`, `hybrid` or
        `scip-weights`; any scikit-learn regressor or classifier; a `torch.nn.Module` from
        `(candidates, inputs)` to scores, or a function from the number of inputs to such a module.
    checkpoints
        A folder in which a network's training keeps its state, to go on after an interruption.
    **options
        The keys of `Training`.
    """
    own = None if isinstance(model, str) else model
    kind = model if own is None else "sklearn" if hasattr(own, "fit") else "mlp"
    settings = validate(Training, {**options, "model": kind}, "train")
    manifest, start = data.manifest, time.perf_counter()
    if not data.train:
        raise BranchlabError(
            f"nothing to learn: the {len(data.shards)} {manifest.problem} instances gave no "
            f"{manifest.decision} decision with a choice; this family barely branches or "
            "separates at this size, so try larger instances or a higher expert_share"
        )
    fitting, held_out = data.train, data.valid or data.train
    if kind not in _GRAPHS_NEEDED:
        fitting, held_out = fitting.without_graphs(), held_out.without_graphs()
    elif manifest.graphs != _GRAPHS_NEEDED[kind]:
        raise InputError(
            f"a {kind} model needs data collected with graphs = '{_GRAPHS_NEEDED[kind]}'"
        )
    checkpoint = None
    if checkpoints is not None and own is None:
        checkpoint = Path(checkpoints) / f"{digest(data.digest, settings.model_dump())}.safetensors"

    learned: Learned | None = None
    curve: Curve = []
    if kind == "scip-weights":
        rule, rank = _fit_scip_weights(manifest, fitting, settings)
    else:
        learned, curve = _fit(manifest, fitting, held_out, settings, own, checkpoint)
        rule, rank = _rule(manifest, learned, settings), ranking_of(learned)
    origin = {
        "problem": manifest.problem,
        "formulation": manifest.formulation,
        "decision": manifest.decision,
        "feature_set": manifest.feature_set,
        "collection": manifest.collected_with,
        "training": settings.model_dump(mode="json")
        | ({} if own is None else {"model": _title(own)}),
        "diagnosis": diagnose(data, held_out, rank, learned),
        "curve": curve,
        "collect_seconds": sum(shard.seconds for shard in data.shards),
        "train_seconds": time.perf_counter() - start,
        "versions": versions(),
    }
    if checkpoint is not None:
        checkpoint.unlink(missing_ok=True)
    return Policy((rule,), name, {name: origin})


def _title(model: Any) -> str:
    return getattr(model, "__name__", type(model).__name__)


def _rule(manifest: Manifest, learned: Learned, settings: Training) -> Rule:
    if manifest.decision == "branching":
        return Branch(learned)
    if manifest.decision == "cuts":
        return SelectCuts(learned, settings.keep, settings.max_parallelism)
    return Configure(learned, manifest.menu)


def _fit(
    manifest: Manifest,
    fitting: Samples,
    held_out: Samples,
    settings: Training,
    own: Any,
    checkpoint: Path | None,
) -> tuple[Learned, Curve]:
    inputs = fit_inputs(fitting, settings.relative)
    encoder = None
    curve: Curve = []

    def rows(samples: Samples) -> Rows:
        return as_rows(samples, inputs, settings.max_rows, settings.seed)

    model: Model
    if settings.model in _NETWORKS:
        model, encoder, curve = _fit_network(fitting, held_out, inputs, settings, own, checkpoint)
    elif settings.model == "lambdamart":
        model, curve = estimators.fit_lambdamart(rows(fitting), rows(held_out), settings)
    elif settings.model == "sparse-linear":
        model = estimators.fit_sparse_linear(rows(fitting), settings.terms)
    else:
        estimator = estimators.named_estimator(settings) if own is None else own
        model = estimators.fit_estimator(estimator, rows(fitting), settings.seed)
    features = (manifest.feature_set, manifest.feature_names)
    return Learned(*features, inputs, model, encoder, settings.model == "hybrid"), curve


def _fit_network(
    fitting: Samples,
    held_out: Samples,
    inputs: Inputs,
    settings: Training,
    own: Callable[..., Any] | None,
    checkpoint: Path | None,
) -> tuple[Model, Any, Curve]:
    import torch

    from branchlab.policies.networks import GraphEncoder, perceptron
    from branchlab.training.networks import Ranker, fit_network

    torch.manual_seed(settings.seed)
    width, encoder, hybrid = inputs.width, None, settings.model == "hybrid"
    if settings.model in _GRAPHS_NEEDED:
        spread = np.unique(np.linspace(0, len(fitting) - 1, _CALIBRATION_GRAPHS, dtype=int))
        graphs = [graph for i in spread if (graph := fitting[i].graph) is not None]
        widths = graphs[0].variable_features.shape[1], graphs[0].row_features.shape[1]
        encoder = GraphEncoder(*widths, settings.embedding)
        encoder.calibrate(graphs)
        width = settings.embedding + (width if hybrid else 0)
    if own is None:
        head = perceptron(width, () if settings.model == "linear" else settings.hidden)
    else:
        head = copy.deepcopy(own) if isinstance(own, torch.nn.Module) else own(width)
        with torch.no_grad():
            head.eval()(torch.zeros(2, width))  # gives lazy layers their shapes
    train, valid = (
        Stream(s, inputs, settings.sharpness, settings.buffer_mb) for s in (fitting, held_out)
    )
    # On matrices this small, further threads only wait for each other.
    with threadpool_limits(1 if encoder is None else None):
        ranker, curve = fit_network(
            Ranker(head, encoder, hybrid), train, valid, settings, checkpoint
        )
    return from_module(ranker.head), ranker.encoder, curve


def _fit_scip_weights(
    manifest: Manifest, fitting: Samples, settings: Training
) -> tuple[Rule, Rank]:
    if manifest.decision != "cuts":
        raise InputError("scip-weights are those of SCIP's cut selector; collect decision = 'cuts'")
    columns = [manifest.feature_names.index(name) for name in HYBRID_WEIGHTS]
    rows = as_rows(fitting, lambda features: features[:, columns], settings.max_rows, settings.seed)
    weights = estimators.fit_convex_weights(rows)
    names = (parameter for parameter, _ in HYBRID_WEIGHTS.values())
    rule = ScipSelector("hybrid", dict(zip(names, weights.tolist(), strict=True)))
    return rule, lambda sample: sample.features[:, columns] @ weights
