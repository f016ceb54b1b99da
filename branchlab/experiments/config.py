"""Experiment configs and presets."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, field_validator, model_validator

from branchlab.datasets.recorder import Collection
from branchlab.errors import InputError, unknown
from branchlab.files.documents import read_toml, stamp, unstamp
from branchlab.files.schema import Schema, validate
from branchlab.training.evolution import Evolution
from branchlab.training.settings import Training

VERSION = 1

_PACKAGE = Path(__file__).parents[1]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][\w.-]*$")]
Seed = Annotated[int, Field(ge=0, lt=2**31)]
_Instances = NonNegativeInt | str | list[str] | None


class ProblemConfig(Schema):
    """The arguments of `split`."""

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
    """A dataset. `train` and `valid` limit it to the first so many instances.

    `size` and `settings` are laid over the problem's, to collect where that is cheaper.
    """

    policy: str = "default"
    size: dict[str, Any] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    train: NonNegativeInt | None = None
    valid: NonNegativeInt | None = None


class TrainConfig(Training):
    """A policy trained on the datasets `data`, then for `dagger` more rounds, then fine-tuned."""

    data: str | list[str] | None = None
    dagger: NonNegativeInt = 0
    finetune: Evolution | None = None

    @property
    def sources(self) -> list[str]:
        return [self.data] if isinstance(self.data, str) else self.data or []


class SelectConfig(Schema):
    """The fastest of `candidates`, and of all ways to join one entry from each row of `grid`."""

    candidates: list[str] = Field(default_factory=list)
    grid: list[list[str]] = Field(default_factory=list)
    valid: NonNegativeInt | None = None
    time_limit: PositiveFloat | None = None


class MethodConfig(Schema):
    policy: str = "default"
    formulation: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)


class EvaluateConfig(Schema):
    """`size` and `test` replace the problem's for the test instances, to measure transfer."""

    methods: dict[str, MethodConfig] = Field(default_factory=dict)
    baseline: str | None = None
    seeds: list[Seed] = Field(default=[0], min_length=1)
    time_limit: PositiveFloat = 600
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
        if self.baseline is not None and self.methods and self.baseline not in self.methods:
            raise unknown("baseline", self.baseline, self.methods)
        return self


class Config(Schema):
    """One experiment. `evaluate` is the main evaluation; each of `studies` is a further one."""

    description: str = ""
    problem: ProblemConfig
    collect: dict[Name, CollectConfig] = Field(default_factory=dict)
    train: dict[Name, TrainConfig] = Field(default_factory=dict)
    select: dict[Name, SelectConfig] = Field(default_factory=dict)
    evaluate: EvaluateConfig = EvaluateConfig()
    studies: dict[Name, EvaluateConfig] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        for name, training in self.train.items():
            if not name.startswith("learned"):
                raise ValueError(
                    f"train.{name}: the name of a trained policy begins with 'learned'"
                )
            if name in self.select:
                raise ValueError(f"'{name}' is both trained and selected")
            if not training.sources and len(self.collect) != 1:
                raise ValueError(
                    f"train.{name}: say with `data` which [collect.NAME] to learn from"
                )
            for source in training.sources:
                if source not in self.collect:
                    raise ValueError(f"train.{name}: {unknown('dataset', source, self.collect)}")
        return self


class Suite(Schema):
    """Several experiments, each a preset or a file, that are run and reported together."""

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
    return path


def load_config(path: Path, overrides: Mapping[str, Any]) -> Config | Suite:
    """The config in a file, with dotted keys overridden. A suite passes those on to its members."""
    document = _merged(path, ())
    if "suite" in document:
        return validate(Suite, document, path)
    for key, value in overrides.items():
        _assign(document, key, value)
    return validate(Config, document, f"{path} with --set" if overrides else path)


def _merged(path: Path, descendants: tuple[Path, ...]) -> dict[str, Any]:
    """The file's keys laid over those of the config that it `extends`."""
    if path.resolve() in descendants:
        raise InputError(f"{path}: extends itself")
    keys = {key.lower(): value for key, value in read_toml(path).items()}
    document = unstamp(stamp("config", VERSION) | keys, "config", VERSION, path)
    _anchor_files(document, path.parent)
    parent = document.pop("extends", None)
    if parent is None:
        return document
    inherited = _merged(find_config(str(parent), path.parent), (*descendants, path.resolve()))
    return _overlaid(inherited, document)


def _overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlaid(merged[key], value) if both_tables else value
    return merged


def _anchor_files(document: dict[str, Any], folder: Path) -> None:
    """Instance files are named relative to the config that names them."""

    def anchored(entry: Any) -> Any:
        if isinstance(entry, list):
            return [anchored(item) for item in entry]
        return str(folder / Path(entry).expanduser()) if isinstance(entry, str) else entry

    studies = document.get("studies")
    tables = [document.get("problem"), document.get("evaluate")]
    tables += studies.values() if isinstance(studies, dict) else ()
    for table in (table for table in tables if isinstance(table, dict)):
        for key in table:
            if key.lower() in ("files", "train", "valid", "test"):
                table[key] = anchored(table[key])


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    for name in tables:
        document = document.setdefault(name, {})
        if not isinstance(document, dict):
            raise InputError(f"--set {key}: '{name}' is not a table")
    document[last] = value
