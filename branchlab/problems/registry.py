"""Finding a problem family by its name or by one of its files.

A family is a subpackage of `branchlab.problems` with a `PROBLEM`, a `Problem` class registered
under the entry-point group `branchlab.problems`, or one named as `module:Class`.

A built-in family that reads foreign files has a module `recognition` with the function
`recognises(path, head)`. It imports nothing of its family, so that a file can be shown to all
families while only its own is imported.
"""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.metadata import EntryPoint, entry_points
from importlib.util import module_from_spec
from pathlib import Path

from branchlab.core.problem import HEAD_CHARACTERS, Problem
from branchlab.errors import InputError, unknown
from branchlab.files.documents import stamped_kind
from branchlab.files.text import read_text

_GROUP = "branchlab.problems"
_SHARED_CODE = "common"


@cache
def _built_in() -> dict[str, str]:
    packages = pkgutil.iter_modules([str(Path(__file__).parent)])
    return {
        package.name.replace("_", "-"): f"{_GROUP}.{package.name}"
        for package in packages
        if package.ispkg and package.name != _SHARED_CODE
    }


def problem_names() -> list[str]:
    """The built-in and the registered families."""
    return sorted({*_built_in(), *entry_points(group=_GROUP).names})


def get_problem(name: str | Problem) -> Problem:
    """Find a problem family.

    Parameters
    ----------
    name
        A name that `branchlab list` shows, or `module:Class`. A `Problem` is returned as it is.

    Returns
    -------
    Problem
        The family, with its formulations, its checker and its files.

    Raises
    ------
    InputError
        If there is no such family, or it cannot be imported.

    Examples
    --------
    >>> list(get_problem("dcmst").formulations)
    ['ira', 'one-tree', 'layered', 'compact']
    """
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


@cache
def recogniser(name: str) -> Callable[[Path, str], bool]:
    """A family's `recognises`. A built-in family is not imported for it."""
    if name not in _built_in():
        return get_problem(name).recognises
    # An import statement would run the family's __init__, and so load all of its solver.
    package = _built_in()[name]
    folder = Path(__file__).parent / package.rpartition(".")[2]
    spec = PathFinder.find_spec(f"{package}.recognition", [str(folder)])
    if spec is None or spec.loader is None:
        return lambda path, head: False
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.recognises


def detect_problem(path: Path) -> Problem:
    """The family that a file belongs to, where the file tells."""
    text, unreadable = "", None
    try:
        text = read_text(path)
    except InputError as error:  # a binary format may still tell by its name
        unreadable = error
    if kind := stamped_kind(text):
        if kind not in problem_names():
            raise InputError(f"{path}: a branchlab {kind} file, not an instance of a known problem")
        return get_problem(kind)
    head = text[:HEAD_CHARACTERS]
    matches = [name for name in problem_names() if recogniser(name)(path, head)]
    if len(matches) > 1:  # a claim that also explains the files beside it is the stronger
        matches = [name for name in matches if get_problem(name).has_companions(path)] or matches
    if len(matches) != 1:
        if unreadable:
            raise unreadable
        options = " or ".join(matches) or "NAME"
        raise InputError(f"{path}: cannot tell which problem this is; give --problem {options}")
    return get_problem(matches[0])
