"""Finding a problem family by its name or by one of its files.

A family is a subpackage of `branchlab.problems` with a `PROBLEM`, a `Problem` class registered
under the entry-point group `branchlab.problems`, or one named as `module:Class`.
"""

import pkgutil
import re
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from branchlab.core.problem import Problem
from branchlab.errors import InputError, unknown
from branchlab.files.text import read_text

_GROUP = "branchlab.problems"
_SHARED_CODE = "common"
HEAD_CHARACTERS = 1 << 16


@cache
def _built_in() -> dict[str, str]:
    packages = pkgutil.iter_modules([str(Path(__file__).parent)])
    return {
        package.name.replace("_", "-"): f"{_GROUP}.{package.name}"
        for package in packages
        if package.ispkg and package.name != _SHARED_CODE
    }


def problem_names() -> list[str]:
    return sorted({*_built_in(), *entry_points(group=_GROUP).names})


def get_problem(name: str | Problem) -> Problem:
    if isinstance(name, Problem):
        return name
    if name in _built_in():
        return import_module(_built_in()[name]).PROBLEM
    if ":" in name:
        entry = EntryPoint(name, name, _GROUP)
    elif name in (registered := entry_points(group=_GROUP)).names:
        entry = registered[name]
    else:
        raise unknown("problem", name, problem_names())
    try:
        found = entry.load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"cannot load problem '{name}': {error}") from None
    problem = found() if isinstance(found, type) else found
    if not isinstance(problem, Problem):
        raise InputError(f"'{name}' is not a branchlab.Problem")
    return problem


def detect_problem(path: Path) -> Problem:
    """The family that a file belongs to, where the file tells."""
    text, unreadable = "", None
    try:
        text = read_text(path)
    except InputError as error:  # a binary format may still tell by its name
        unreadable = error
    if stamp := re.search(r'"format"\s*:\s*"branchlab/([\w-]+)"', text):
        if stamp[1] not in problem_names():
            raise InputError(f"{path}: a branchlab {stamp[1]} file, not an instance")
        return get_problem(stamp[1])
    head = text[:HEAD_CHARACTERS]
    matches = [p for p in map(get_problem, problem_names()) if p.recognises(path, head)]
    if len(matches) != 1:
        if unreadable:
            raise unreadable
        options = " or ".join(problem.name for problem in matches) or "NAME"
        raise InputError(f"{path}: cannot tell which problem this is; give --problem {options}")
    return matches[0]
