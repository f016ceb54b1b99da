"""Experiment configs and presets."""

import os
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, field_validator, model_validator

from branchlab.core.solver import Clock
from branchlab.datasets.recorder import Collection
from branchlab.errors import InputError, unknown
from branchlab.evaluation.runs import Goal, SolverName
from branchlab.files.documents import read_toml, stamp, unstamp
from branchlab.files.schema import Schema, validate
from branchlab.training.evolution import Evolution
from branchlab.training.settings import Training
from branchlab.tuning.tuner import Terms

VERSION = 1

_PACKAGE = Path(__file__).parents[1]
_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][\w.-]*$")]
Seed = Annotated[int, Field(ge=0, lt=2**31)]
_Instances = NonNegativeInt | str | list[str] | None


class ProblemConfig(Schema):
    """The instances of an experiment: the arguments of `split`.

    Attributes
    ----------
    name
        The family, or `module:Class` for your own.
    formulation
        One of the family's; by default its first.
    size
        The generator's keys.
    settings
        The family's settings; keys with a slash are SCIP's parameters.
    files
        Files, folders or patterns to use in place of the generator.
    train, valid, test
        Each a count, or a list of files. By default 20, 5 and 10 generated instances, or 60%, 20%
        and 20% of `files`.
    seed
        Shuffles `files`. Generated parts start at `seed`, `seed + 100000` and `seed + 200000`.
    """

    name: str
    formulation: str | None = None
    size: dict[str, Any] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    files: str | list[str] = Field(default_factory=list)
    train: _Instances = None
    valid: _Instances = None
    test: _Instances = None
    seed: Seed = 0


class CollectConfig(Collection):
    """A dataset. Training inherits its `rule`, unless `policy` brings one with options of its own.

    Attributes
    ----------
    policy
        Drives the solves. Its rule for this decision explores, or else the classical one.
    size, settings
        Laid over the problem's, to collect where that is cheaper.
    train, valid
        Use only the first so many instances.
    """

    policy: str = "default"
    size: dict[str, Any] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    train: NonNegativeInt | None = None
    valid: NonNegativeInt | None = None


class TrainConfig(Training):
    """A policy, which is written to `OUT/policies/NAME.safetensors`.

    Attributes
    ----------
    data
        The `[collect.NAME]` to learn from, or a list of those with the same features; by default
        the only one.
    features
        A cheaper feature set with which the dataset's begins.
    dagger
        The rounds of collecting again under the policy itself.
    finetune
        A table that says how to fine-tune the policy on whole solves.
    """

    data: str | list[str] | None = None
    features: str | None = None
    dagger: NonNegativeInt = 0
    finetune: Evolution | None = None

    @property
    def sources(self) -> list[str]:
        return [self.data] if isinstance(self.data, str) else self.data or []


class SelectConfig(Schema):
    """The best policy on the validation instances. With one candidate, this just joins policies.

    Attributes
    ----------
    candidates
        A list of policies.
    grid
        A list of lists; each way to join one entry of each is a candidate.
    valid
        Use only the first so many validation instances.
    time_limit, clock, goal
        By default those of `[evaluate]`.
    """

    candidates: list[str] = Field(default_factory=list)
    grid: list[list[str]] = Field(default_factory=list)
    valid: NonNegativeInt | None = None
    time_limit: PositiveFloat | None = None
    clock: Clock | None = None
    goal: Goal | None = None


class MethodConfig(Schema):
    """One method of an evaluation.

    Attributes
    ----------
    policy
        Its policy, or `highs`.
    formulation, settings
        Replace, and are laid over, the problem's.
    solver
        `highs` is a reference for plain MILPs.
    """

    policy: str = "default"
    formulation: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    solver: SolverName = "scip"


class EvaluateConfig(Schema):
    """Methods to compare on the test instances.

    Attributes
    ----------
    methods
        A list of policies, or a table from names to a policy or a method's table. By default
        `default` and all of the config's own policies.
    baseline
        The method that speed-ups refer to; by default the first.
    seeds
        Seed 0 is SCIP as it ships; others also permute rows and columns.
    time_limit
        The seconds of each solve.
    clock
        What times a solve; by default `wall`, and in a study that of `[evaluate]`.
    goal
        `solution` leads with the primal integral, and `proof` with the time; by default `proof`,
        and in a study that of `[evaluate]`.
    best_known
        A CSV file of published values, with the columns `instance` and `value`; in a study, by
        default that of `[evaluate]`.
    ablate
        The name of a `[tune.NAME]`. It adds that policy; `without learning`, the best that its
        search found so; and `without DECISION` for each decision that it changes.
    size, test
        Replace the problem's, for example to test on larger instances.
    """

    methods: dict[str, MethodConfig] = Field(default_factory=dict)
    baseline: str | None = None
    seeds: list[Seed] = Field(default=[0], min_length=1)
    time_limit: PositiveFloat = 600
    clock: Clock | None = None
    goal: Goal | None = None
    best_known: str | None = None
    ablate: str | None = None
    size: dict[str, Any] = Field(default_factory=dict)
    test: _Instances = None

    @field_validator("methods", mode="before")
    @classmethod
    def _spell_out(cls, methods: Any) -> Any:
        if isinstance(methods, list):
            methods = {str(policy): policy for policy in methods}
        if not isinstance(methods, dict):
            return methods
        return {name: {"policy": m} if isinstance(m, str) else m for name, m in methods.items()}

    @model_validator(mode="after")
    def _baseline_is_a_method(self) -> Self:
        known = [*self.methods, *filter(None, [self.ablate])]
        if self.baseline is not None and known and self.baseline not in known:
            raise unknown("baseline", self.baseline, known)
        whole = MethodConfig(policy=self.ablate or "")
        if self.methods.get(whole.policy, whole) != whole and self.ablate:
            raise ValueError(f"in an ablation, the method '{self.ablate}' is that policy alone")
        return self


class Config(Schema):
    """One experiment.

    Attributes
    ----------
    description
        Shown by `branchlab list` and in the report.
    problem
        The instances.
    collect, train, tune, select
        Datasets and policies, each in a table with a name of your choice.
    evaluate
        The main evaluation.
    studies
        Further evaluations, by name, which are written to `OUT/studies/NAME/`.
    """

    description: str = ""
    problem: ProblemConfig
    collect: dict[Name, CollectConfig] = Field(default_factory=dict)
    train: dict[Name, TrainConfig] = Field(default_factory=dict)
    tune: dict[Name, Terms] = Field(default_factory=dict)
    select: dict[Name, SelectConfig] = Field(default_factory=dict)
    evaluate: EvaluateConfig = EvaluateConfig()
    studies: dict[Name, EvaluateConfig] = Field(default_factory=dict)

    @property
    def own_policies(self) -> list[str]:
        return [*self.train, *self.tune, *self.select]

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        for name in self.own_policies:
            if self.own_policies.count(name) > 1:
                raise ValueError(f"'{name}' is the name of two of [train], [tune] and [select]")
            if name.lower() == "default" and name not in self.select:
                raise ValueError(f"'{name}' is untouched SCIP; give your policy another name")
        for evaluation in (self.evaluate, *self.studies.values()):
            if evaluation.ablate is not None and evaluation.ablate not in self.tune:
                raise ValueError(f"ablate: {unknown('tuning', evaluation.ablate, self.tune)}")
        for name, training in self.train.items():
            if not training.sources and len(self.collect) != 1:
                raise ValueError(
                    f"train.{name}: say with `data` which [collect.NAME] to learn from"
                )
            for source in training.sources:
                if source not in self.collect:
                    raise ValueError(f"train.{name}: {unknown('dataset', source, self.collect)}")
        return self


class Suite(Schema):
    """Several experiments that are run and reported together.

    Attributes
    ----------
    description
        Shown by `branchlab list` and in the report.
    suite
        The members, each a preset or a file.
    """

    description: str = ""
    suite: list[str] = Field(min_length=1)


def presets() -> dict[str, Path]:
    """The wheel holds the presets inside the package; a checkout, beside it."""
    inside = _PACKAGE / "presets"
    folder = inside if inside.is_dir() else _PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_config(config: str | PathLike[str], beside: Path = Path()) -> Path:
    path = beside / config
    if not path.is_file() and str(config) in presets():
        return presets()[str(config)]
    if not path.exists() and not path.suffix:
        raise unknown("preset", str(config), presets())
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a preset or a TOML file; {_meant(path)}")
    return path


def _meant(folder: Path) -> str:
    """What someone who gives this folder as a config probably wants."""
    if configs := sorted(folder.glob("*.toml")):
        return f"did you mean {configs[0]}?"
    if (folder / "results.json").exists() or (folder / ".lock").exists():
        return f"to go on with the work in it, give its config and `--out {folder}`"
    return f"to learn from the instances in it, use `branchlab tune {folder} --out DIR`"


def load_config(path: Path, overrides: Mapping[str, Any]) -> Config | Suite:
    """The config in a file, with dotted keys overridden. A suite passes those on to its members."""
    document = _merged(path, ())
    if "suite" in document:
        return validate(Suite, document, path)
    for key, value in overrides.items():
        _assign(document, key, _expanded(value, f"--set {key}"))
    return validate(Config, document, f"{path} with --set" if overrides else path)


def _merged(path: Path, descendants: tuple[Path, ...]) -> dict[str, Any]:
    """The file's keys laid over those of the config that it `extends`."""
    if path.resolve() in descendants:
        raise InputError(f"{path}: extends itself")
    keys = {key.lower(): value for key, value in read_toml(path).items()}
    keys |= {key: _expanded(value, path) for key, value in keys.items() if key != "description"}
    document = unstamp(stamp("config", VERSION) | keys, "config", VERSION, path)
    _anchor_files(document, path.parent)
    parent = document.pop("extends", None)
    if parent is None:
        return document
    inherited = _merged(find_config(str(parent), path.parent), (*descendants, path.resolve()))
    return _overlaid(inherited, document)


def _expanded(value: Any, source: object) -> Any:
    """With the environment's value in place of each `${NAME}`."""

    def look_up(found: re.Match[str]) -> str:
        if not os.environ.get(found[1]):
            raise InputError(
                f"{source}: '{value}' needs the environment variable {found[1]}, which is not set"
            )
        return os.environ[found[1]]

    if isinstance(value, dict):
        return {key: _expanded(inner, source) for key, inner in value.items()}
    if isinstance(value, list):
        return [_expanded(inner, source) for inner in value]
    return _VARIABLE.sub(look_up, value) if isinstance(value, str) else value


def _overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlaid(merged[key], value) if both_tables else value
    return merged


def _anchor_files(document: dict[str, Any], folder: Path) -> None:
    """Instance files and published values are named relative to the config that names them."""

    def anchored(entry: Any) -> Any:
        if isinstance(entry, list):
            return [anchored(item) for item in entry]
        return str(folder / Path(entry).expanduser()) if isinstance(entry, str) else entry

    studies = document.get("studies")
    tables = [document.get("problem"), document.get("evaluate")]
    tables += studies.values() if isinstance(studies, dict) else ()
    for table in (table for table in tables if isinstance(table, dict)):
        for key in table:
            if key.lower() in ("files", "train", "valid", "test", "best_known"):
                table[key] = anchored(table[key])


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    for name in tables:
        document = document.setdefault(name, {})
        if not isinstance(document, dict):
            raise InputError(f"--set {key}: '{name}' is not a table")
    document[last] = value
