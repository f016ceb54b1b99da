"""Every public function, constructor and method documents each parameter and its result."""

import dataclasses
import enum
import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest
from pydantic import BaseModel

from tests.released.surface import exported, members, ours, public_modules

ROOT = Path(__file__).parents[1]


def sections(doc):
    """The sections of a NumPy docstring, by heading."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(doc or "") + "\n", flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def explained(doc):
    """The names that have an entry with a description."""
    found = sections(doc)
    text = found.get("Parameters", "") + found.get("Attributes", "")
    entries = re.findall(r"^(\S[^:\n]*)(?::.*)?\n +\S", text, re.M)
    return {name.strip(" *\\") for entry in entries for name in entry.split(",")}


def asked(function):
    try:
        names = inspect.signature(function).parameters
    except ValueError:  # a constructor that is inherited from C
        return []
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def function_gaps(function, docs):
    """`docs` are its docstring and those of the methods that it overrides."""
    if not any(docs):
        yield "a docstring"
        return
    known = set().union(*map(explained, docs))
    yield from (name for name in asked(function) if name not in known)
    has_result = inspect.signature(function).return_annotation not in (None, "None")
    if has_result and not any({"Returns", "Yields"} & sections(doc).keys() for doc in docs):
        yield "Returns"
    if stale := explained(docs[0]) - {*asked(function)}:
        yield f"no entry for {min(stale)}, which it does not take"


def class_gaps(cls):
    if not cls.__doc__ or (
        dataclasses.is_dataclass(cls) and cls.__doc__.startswith(f"{cls.__name__}(")
    ):
        yield "a docstring"
    if issubclass(cls, enum.Enum) or getattr(cls, "_is_protocol", False):
        return
    docs = [
        doc for base in cls.__mro__ if ours(base) for doc in (base.__doc__, base.__init__.__doc__)
    ]
    known = set().union(*map(explained, docs))
    names = cls.model_fields if issubclass(cls, BaseModel) else asked(cls)
    yield from (name for name in names if name not in known)


def gaps(thing):
    """Pairs of a function or class, and what its docstring lacks."""
    if inspect.isfunction(thing):
        yield from ((thing, gap) for gap in function_gaps(thing, [thing.__doc__]))
    if not inspect.isclass(thing) or not ours(thing):
        return
    yield from ((thing, gap) for gap in class_gaps(thing))
    for name in members(thing):
        if name.startswith("_") and name != "__call__":
            continue
        member = getattr(thing, name, None)
        docs = [getattr(b, name).__doc__ for b in thing.__mro__ if ours(b) and name in vars(b)]
        if isinstance(member, property | cached_property):
            if not any(docs) and name not in explained(thing.__doc__):
                yield getattr(member, "fget", None) or member.func, "a docstring"
        elif inspect.isroutine(member) and ours(member):
            yield from ((member, gap) for gap in function_gaps(member, docs))


@pytest.mark.parametrize("name", public_modules(ROOT))
def test_the_public_names_are_documented(name):
    module = import_module(name)
    lacking = {
        f"{thing.__module__}.{thing.__qualname__} needs {gap}"
        for export in exported(module)
        for thing, gap in gaps(getattr(module, export))
    }
    assert not lacking, "\n".join(sorted(lacking))


def test_each_kind_of_gap_is_found():
    def function(first, second, third) -> int:
        """Do something.

        Parameters
        ----------
        first, former
            Described.
        second
        """

    found = [gap for _, gap in gaps(function)]
    assert found == ["second", "third", "Returns", "no entry for former, which it does not take"]
