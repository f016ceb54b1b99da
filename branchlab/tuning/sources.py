"""The instances of a tuning: those that are searched on, and those held out for the verdict."""

import random
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from glob import glob
from os import PathLike
from pathlib import Path
from typing import Any

from branchlab.core.problem import Problem
from branchlab.errors import InputError
from branchlab.instances.cases import Case
from branchlab.instances.loading import load_instance
from branchlab.instances.splits import Files, Split, entries, split, without_copies
from branchlab.problems.registry import detect_problem

FEWEST = 4
_GENERATED = 40
_MOST_HELD_OUT = 8
_SAMPLED = 12


def gather(
    source: Files | Split,
    problem: str | Problem | None,
    formulation: str | None,
    size: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> list[Case]:
    """All instances that a tuning may see. The test instances of a `Split` are not among them."""
    if isinstance(source, Split):
        if problem or size:
            raise InputError("a Split has its problem and size already")
        cases = [case.varied(formulation, settings) for case in (*source.train, *source.valid)]
    else:
        files = entries(source)
        if not files and problem is None:
            raise InputError("give files or folders to tune on, or a problem with a generator")
        if files and size:
            raise InputError("a size is for the generator, and there are files")
        family = problem or _family_of(files)
        cases = split(
            family,
            train=without_copies(family, files) or _GENERATED,
            valid=0,
            test=0,
            size=size,
            formulation=formulation,
            settings=settings,
        ).train
    if len(cases) < FEWEST:
        raise InputError(
            f"too few instances: tuning needs at least {FEWEST}, to search on some and check on "
            f"others, and got {len(cases)}; a dozen or more is better"
        )
    return cases


def _family_of(files: Sequence[Any]) -> str:
    """The family of most of the files; a folder may also hold notes and tables."""
    if not all(isinstance(entry, str | PathLike) for entry in files):
        return "milp"  # that of models
    found: Counter[str] = Counter()
    for entry in files:
        path = Path(entry).expanduser()
        if path.is_file():
            return detect_problem(path).name
        inside = path.iterdir() if path.is_dir() else map(Path, glob(str(path)))  # noqa: PTH207
        for member in sorted(p for p in inside if p.is_file()):
            if found.total() >= _SAMPLED:
                break
            with suppress(InputError):
                found[detect_problem(member).name] += 1
    if not found:
        where = ", ".join(map(str, files))
        if not any(Path(entry).expanduser().exists() for entry in files):
            raise InputError(f"{where}: no such file or folder")
        raise InputError(f"{where}: no instances of a known problem; give --problem NAME")
    return found.most_common(1)[0][0]


def hold_out(cases: Sequence[Case], seed: int) -> tuple[list[Case], list[Case]]:
    """The instances to search on, and about a third for the verdict, from all sizes of file.

    Those come smallest first, so that the time which they leave goes to the large ones.
    """
    shuffler = random.Random(seed)
    ordered = shuffler.sample(sorted(cases, key=lambda case: case.name), len(cases))
    ordered.sort(
        key=lambda case: case.path.stat().st_size if case.path else len(case.content or b"")
    )
    count = min(max(round(len(cases) / 3), 2), _MOST_HELD_OUT)
    picked = {int((place + 0.5) * len(cases) / count) for place in range(count)}
    held_out = [case for position, case in enumerate(ordered) if position in picked]
    searched = [case for position, case in enumerate(ordered) if position not in picked]
    return shuffler.sample(searched, len(searched)), held_out


def proofread(cases: Sequence[Case], seconds: float) -> None:
    """Read as many files as that time allows, so that a bad one is named before any work."""
    until = time.monotonic() + seconds
    for case in cases:
        if case.path is not None and time.monotonic() < until:
            load_instance(case.path, case.problem, case.settings)
