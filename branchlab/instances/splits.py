"""From files, models and seeds to cases, and their split for training, validation and tests."""

import hashlib
import random
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from glob import glob
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from branchlab.core.problem import HEAD_CHARACTERS, Problem
from branchlab.display import html_table
from branchlab.errors import InputError
from branchlab.files.schema import validate
from branchlab.files.text import read_text, suffix
from branchlab.instances.cases import Case, file_sha256
from branchlab.instances.companions import normal
from branchlab.instances.loading import instance_name
from branchlab.modelling.export import SUFFIX, export
from branchlab.modelling.libraries import is_model
from branchlab.problems.milp.family import MilpFamily
from branchlab.problems.registry import detect_problem, get_problem

Files = str | PathLike[str] | Sequence[Any]
"""Files, folders and glob patterns; and models of PySCIPOpt, Pyomo, PuLP or CVXPY."""

_SEEDS_PER_PART = 100_000


@dataclass(frozen=True)
class Split:
    """Disjoint sets of instances, as `split` makes them.

    Attributes
    ----------
    train
        Those that a policy learns from.
    valid
        Those that stop its training and choose among policies.
    test
        Those that measure it, and take no part in either.
    """

    train: list[Case]
    valid: list[Case]
    test: list[Case]

    def _repr_html_(self) -> str:
        rows = (
            (part, len(cases), ", ".join(c.name for c in cases))
            for part, cases in vars(self).items()
        )
        return html_table("split", ("part", "instances", "names"), rows)


def split(
    problem: str | Problem | Sequence[Any],
    *,
    train: int | Files | None = None,
    valid: int | Files | None = None,
    test: int | Files | None = None,
    files: Files = (),
    size: Mapping[str, Any] | None = None,
    formulation: str | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Split:
    """Choose the instances of an experiment.

    Parameters
    ----------
    problem
        The family, or its name. A list of models stands for `"milp", files=models`.
    train, valid, test
        Each is a list of files or models, or a count. Counted instances are drawn from `files` if
        there are any (by default 60%, 20% and 20%), and are otherwise generated (20, 5 and 10).
    files
        Files, folders and glob patterns to draw from, or models of PySCIPOpt, Pyomo, PuLP or
        CVXPY. A model is taken as it is now, with its parameters.
    size
        The generator's keys.
    formulation
        One of the family's formulations; by default its first.
    settings
        The family's settings. Keys with a slash are SCIP parameters.
    seed
        Shuffles `files`. Generated instances start at `seed`, `seed + 100000` and `seed + 200000`.

    Returns
    -------
    Split
        The three sets. An instance is generated or read only when it is solved.

    Examples
    --------
    >>> instances = split("setcover", train=8, valid=2, test=4, size={"rows": 300})
    >>> instances.test[0].name
    'setcover_200000.lp'
    """
    if is_model(problem) or (isinstance(problem, Iterable) and not isinstance(problem, str)):
        if entries(files) or not (files := entries(problem)) or not all(map(is_model, files)):
            raise InputError("give `split` a problem and its `files`, or only a list of models")
        problem = "milp"
    family, files, numbers = get_problem(problem), entries(files), count()
    size = validate(family.Size, size or {}, f"{family.name} size").model_dump(mode="json")
    wanted = (train, valid, test)
    listed = [_file_cases(family, () if isinstance(w, int | None) else w, numbers) for w in wanted]
    taken = {_identity(case) for cases in listed for case in cases}
    pool = [case for case in _file_cases(family, files, numbers) if _identity(case) not in taken]
    if files or (taken and None in wanted):
        drawn = _draw(pool, wanted, seed)
    else:
        counts = (d if w is None else w for w, d in zip(wanted, (20, 5, 10), strict=True))
        drawn = [
            _generated(family, size, seed + part * _SEEDS_PER_PART, many)
            if isinstance(many, int)
            else []
            for part, many in enumerate(counts)
        ]
    parts = [a + b for a, b in zip(listed, drawn, strict=True)]
    _refuse_copies([case for cases in parts for case in cases])
    return Split(*(_named([c.varied(formulation, settings or {}) for c in p]) for p in parts))


def as_cases(instances: Any) -> list[Case]:
    """The cases of a list that may also hold models and single files."""
    if isinstance(instances, Split):
        raise InputError("give one part of the Split, such as its `test`")
    cases, numbers = [], count()
    for entry in entries(instances):
        if isinstance(entry, Case):
            cases.append(entry)
        else:
            is_file = isinstance(entry, str | PathLike)
            family = detect_problem(Path(entry).expanduser()) if is_file else get_problem("milp")
            cases += _file_cases(family, entry if is_file else [entry], numbers)
    return _named(cases)


def for_learning(instances: Any) -> Split:
    """A `Split` as it is. Of a list, every fifth is for validation and the rest for training."""
    if isinstance(instances, Split):
        return instances
    _refuse_copies(cases := as_cases(instances))
    if len({case.problem.name for case in cases}) > 1:
        raise InputError("these instances are of several families")
    valid = range(len(cases) - 1, 0, -5)
    train = [case for position, case in enumerate(cases) if position not in valid]
    return Split(train, [cases[position] for position in reversed(valid)], [])


def without_copies(problem: str | Problem, files: Sequence[Any]) -> list[Any]:
    """The files, those of folders included, and the models, but of equal files only the first."""
    paths = [entry for entry in files if not is_model(entry)]
    first: dict[frozenset[str], Case] = {}
    for case in _file_cases(get_problem(problem), paths, count()):
        if (kept := first.setdefault(_identity(case), case)) is not case:
            warnings.warn(f"{case.path} is left out: it is the same as {kept.path}", stacklevel=4)
    return [*(case.path for case in first.values()), *filter(is_model, files)]


def entries(files: Any) -> list[Any]:
    """One file or model, or many, as a list."""
    single = isinstance(files, str | PathLike) or is_model(files) or not isinstance(files, Iterable)
    return [files] if single else list(files)


def _generated(family: Problem, size: Mapping[str, Any], first: int, count: int) -> list[Case]:
    if count and type(family).generate is Problem.generate:
        raise InputError(f"problem '{family.name}' has no generator; give it files")
    if not 0 <= count <= _SEEDS_PER_PART:
        raise InputError(f"an instance count must be between 0 and {_SEEDS_PER_PART}, not {count}")
    return [Case(family, instance_name(family, s), s, size) for s in range(first, first + count)]


def _draw(pool: list[Case], wanted: Sequence[int | Files | None], seed: int) -> list[list[Case]]:
    random.Random(seed).shuffle(pool)
    fifth = max(round(len(pool) / 5), 1) if len(pool) > 2 else 0
    counts = [w if isinstance(w, int) else fifth if w is None else 0 for w in wanted]
    if wanted[0] is None:
        counts[0] = max(len(pool) - counts[1] - counts[2], 0)
    if sum(counts) > len(pool):
        raise InputError(f"the split asks for {sum(counts)} files, but there are {len(pool)}")
    # Test files come first, so that they stay the same when the other counts change.
    test, valid, train = ([pool.pop() for _ in range(count)] for count in reversed(counts))
    return [sorted(cases, key=lambda case: case.name) for cases in (train, valid, test)]


def _model_case(family: Problem, model: Any, number: int) -> Case:
    if not isinstance(family, MilpFamily):
        raise InputError(f"a model is an instance of 'milp', not of '{family.name}'")
    exported = export(model)
    stem = re.sub(r"[^\w-]", "_", exported.name, flags=re.A)[:40]
    return Case(
        family,
        f"{stem}_{number}{SUFFIX}",
        sha256=hashlib.sha256(exported.content).hexdigest(),
        settings=exported.parameters,
        content=exported.content,
    )


def _file_cases(family: Problem, files: Any, numbers: Iterator[int]) -> list[Case]:
    """Models seldom have names of their own, so each takes one of the `numbers`."""
    paths: dict[Path, None] = {}
    models = []
    for entry in entries(files):
        if is_model(entry):
            models.append(_model_case(family, entry, next(numbers)))
            continue
        if not isinstance(entry, str | PathLike):
            raise InputError(f"a {type(entry).__name__} is neither a file nor a model")
        path = Path(entry).expanduser()
        if path.is_dir():
            found = [p for p in path.iterdir() if p.is_file() and _belongs(family, p)]
        else:
            found = [path] if path.exists() else [Path(p) for p in glob(str(path))]  # noqa: PTH207
        if not found:
            raise InputError(f"{entry}: no {family.name} files found there")
        paths |= dict.fromkeys(sorted(p.absolute() for p in found))
    # An instance in several files may be named by each of them.
    cases: dict[frozenset[Path], Case] = {}
    for path in paths:
        case = Case(family, path.name, path=path, sha256=file_sha256(path))
        cases.setdefault(frozenset([normal(path), *case._companions]), case)
    return [*cases.values(), *models]


def _identity(case: Case) -> frozenset[str]:
    """The same for cases whose files have the same contents."""
    return frozenset(filter(None, [case.sha256, *case._companion_digests]))


def _belongs(family: Problem, path: Path) -> bool:
    """Whether a file in a folder is an instance, and not a note or a table of results."""
    if path.name.startswith("."):
        return False
    if suffix(path) == suffix(Path(f"instance{family.suffix}")):
        return True
    try:
        return family.recognises(path, read_text(path)[:HEAD_CHARACTERS])
    except InputError:
        return family.recognises(path, "")


def _refuse_copies(cases: list[Case]) -> None:
    first: dict[frozenset[str], Case] = {}
    for case in cases:
        if case.sha256 and (kept := first.setdefault(_identity(case), case)) is not case:
            one, other = (c.path or c.name for c in (case, kept))
            raise InputError(f"{one} is the same instance as {other}")


def _named(cases: list[Case]) -> list[Case]:
    """Files that share a name get their whole path as their name."""
    counts = Counter(case.name for case in cases)
    return [replace(c, name=str(c.path)) if counts[c.name] > 1 and c.path else c for c in cases]
