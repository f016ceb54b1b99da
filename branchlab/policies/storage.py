"""Policy files: one safetensors file with the rules, their feature sets and their origin."""

import hashlib
from collections.abc import Callable
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import cloudpickle
import numpy as np

from branchlab.envs.separators import SeparatorSetting
from branchlab.errors import InputError
from branchlab.files.tensors import Arrays, checksum, read_tensors, write_tensors
from branchlab.policies.base import Policy, Rule
from branchlab.policies.baselines import BASELINES
from branchlab.policies.branching import Branch
from branchlab.policies.compiled import Dense, Forest, Inputs
from branchlab.policies.conversion import Estimator, Model, TorchModule
from branchlab.policies.cuts import Configure, ScipSelector, SelectCuts
from branchlab.policies.learned import Learned

VERSION = 1
SUFFIX = ".safetensors"

Record = dict[str, Any]


class _Writer:
    """Describes rules in JSON, and sets their arrays aside under generated names."""

    def __init__(self) -> None:
        self.arrays: Arrays = {}

    def array(self, array: np.ndarray) -> str:
        name = f"array{len(self.arrays)}"
        self.arrays[name] = array
        return name

    def weights(self, module: Any) -> Record:
        return {key: self.array(value.cpu().numpy()) for key, value in module.state_dict().items()}

    def rule(self, rule: Rule) -> Record:
        for name, baseline in BASELINES.items():
            if rule == baseline:
                return {"rule": "baseline", "name": name}
        match rule:
            case Branch(Learned() as scorer):
                return {"rule": "branch", **self.scorer(scorer)}
            case SelectCuts(Learned() as scorer, keep, parallelism):
                limits = {"keep": keep, "max_parallelism": parallelism}
                return {"rule": "select-cuts", **limits, **self.scorer(scorer)}
            case Configure(Learned() as scorer, menu):
                settings = [setting.model_dump() for setting in menu]
                return {"rule": "configure", "menu": settings, **self.scorer(scorer)}
            case ScipSelector(selector, weights):
                return {"rule": "scip-selector", "selector": selector, "weights": dict(weights)}
        raise InputError("a policy made of your own functions cannot be saved: files hold no code")

    def scorer(self, learned: Learned) -> Record:
        record: Record = {
            "feature_set": learned.feature_set,
            "feature_names": list(learned.feature_names),
            "scale": self.array(learned.inputs.scale),
            "relative": learned.inputs.relative,
            "model": self.model(learned.model),
        }
        if learned.encoder is not None:
            record["encoder"] = {
                "shape": list(learned.encoder.shape),
                "root_only": learned.root_only,
                "weights": self.weights(learned.encoder),
            }
        return record

    def model(self, model: Model) -> Record:
        match model:
            case Dense(parameters, widths, activation):
                layers = {"widths": widths.tolist(), "activation": activation}
                return {"type": "dense", "parameters": self.array(parameters), **layers}
            case Forest():
                parts = {part.name: self.array(getattr(model, part.name)) for part in fields(model)}
                return {"type": "forest", **parts}
            case TorchModule(module):
                name = type(module).__qualname__
                return {"type": "torch", "class": name, "weights": self.weights(module)}
            case Estimator(estimator):
                import skops.io

                archive = np.frombuffer(skops.io.dumps(estimator), np.uint8)
                return {"type": "skops", "archive": self.array(archive)}
        raise InputError(f"a model of type {type(model).__name__} cannot be saved")


class _Reader:
    def __init__(self, arrays: Arrays, module: Any) -> None:
        self.arrays, self.module = arrays, module

    def vector(self, name: str, dtype: type) -> np.ndarray:
        return self.arrays[name].astype(dtype).ravel()

    def fill(self, module: Any, weights: Record) -> Any:
        import torch

        module.load_state_dict({k: torch.from_numpy(self.arrays[v]) for k, v in weights.items()})
        return module.cpu().eval()

    def rule(self, record: Record) -> Rule:
        match record["rule"]:
            case "baseline":
                return BASELINES[record["name"]]
            case "branch":
                return Branch(self.scorer(record))
            case "select-cuts":
                limits = float(record["keep"]), float(record["max_parallelism"])
                return SelectCuts(self.scorer(record), *limits)
            case "configure":
                menu = tuple(map(SeparatorSetting.model_validate, record["menu"]))
                return Configure(self.scorer(record), menu)
            case "scip-selector":
                return ScipSelector(record["selector"], dict(record["weights"]))
        raise ValueError(f"unknown rule {record['rule']!r}")

    def scorer(self, record: Record) -> Learned:
        names = tuple(record["feature_names"])
        inputs = Inputs(self.vector(record["scale"], np.float32), bool(record["relative"]))
        if len(inputs.scale) != len(names):
            raise ValueError("the features and their scales differ in number")
        width, encoder, root_only = inputs.width, None, False
        if graph := record.get("encoder"):
            from branchlab.policies.networks import GraphEncoder

            encoder = self.fill(GraphEncoder(*graph["shape"]), graph["weights"])
            root_only = bool(graph["root_only"])
            width = graph["shape"][-1] + (width if root_only else 0)
        model = self.model(record["model"], width)
        if isinstance(model, Dense | Forest):
            model.check(width)
        return Learned(record["feature_set"], names, inputs, model, encoder, root_only)

    def model(self, record: Record, width: int) -> Model:
        match record["type"]:
            case "dense":
                parameters = self.vector(record["parameters"], np.float32)
                return Dense(parameters, np.array(record["widths"], np.int64), record["activation"])
            case "forest":
                types = {part.name: np.int32 for part in fields(Forest)} | {"value": np.float64}
                return Forest(*(self.vector(record[name], kind) for name, kind in types.items()))
            case "torch" if self.module is None:
                raise ValueError(
                    f"it holds the weights of a {record['class']} but no code; "
                    f"load it with load_policy(path, module={record['class']}(...))"
                )
            case "torch":
                fresh = self.module if hasattr(self.module, "training") else self.module(width)
                return TorchModule(self.fill(fresh, record["weights"]))
            case "skops":
                return Estimator(_load_estimator(self.arrays[record["archive"]].tobytes()))
        raise ValueError(f"unknown model type {record['type']!r}")


_NEIGHBOUR_SEARCH = ("sklearn.neighbors._", "sklearn.metrics._dist_metrics.")


def _load_estimator(archive: bytes) -> Any:
    """skops builds only the types that it trusts; neighbour search needs a few more."""
    import skops.io

    extra = skops.io.get_untrusted_types(data=archive)
    data_structures = [
        name
        for name in extra
        if name.startswith(_NEIGHBOUR_SEARCH)
        and name.endswith(("Tree", "Distance64", "Distance32"))
    ]
    return skops.io.loads(archive, trusted=data_structures)


def _encode(policy: Policy) -> tuple[list[Record], Arrays]:
    writer = _Writer()
    return [writer.rule(rule) for rule in policy.rules], writer.arrays


def save_policy(policy: Policy, path: str | PathLike[str]) -> None:
    """Write the policy as one file."""
    rules, arrays = _encode(policy)
    header = {"name": policy.name, "origin": dict(policy.origin), "rules": rules}
    write_tensors(Path(path), "policy", VERSION, header, arrays)


def load_policy(path: str | PathLike[str], *, module: Callable[..., Any] | None = None) -> Policy:
    """Read a policy file. No code in it is run.

    Parameters
    ----------
    module
        For a policy trained from your own `torch.nn.Module`: what `train` was given, to load the
        weights into.
    """
    header, arrays = read_tensors(Path(path), "policy", VERSION)
    try:
        rules = tuple(map(_Reader(arrays, module).rule, header["rules"]))
        return Policy(rules, str(header["name"]), dict(header["origin"]))
    except (LookupError, TypeError, ValueError, RuntimeError, BadZipFile) as error:
        raise InputError(f"{path}: cannot load this policy: {error}") from None


def policy_digest(policy: Policy) -> str:
    """Equal for policies that act alike, whatever their names and origins."""
    try:
        rules, arrays = _encode(policy)
    except InputError:
        return hashlib.sha256(cloudpickle.dumps(policy.rules)).hexdigest()
    return checksum({"rules": rules}, arrays)
