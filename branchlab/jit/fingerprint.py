"""A digest of all that the compiler can see from a kernel.

That is its code and, in turn, whatever its names stand for: other kernels, intrinsics, constants
and classes. The objects in memory are read, not their files. So a file that is replaced while a
process runs cannot put old code under a new digest, and an edit that no kernel can see costs no
compilation.

No name leads to an implementation that is registered with Numba's `overload`, or to an import
inside a function, so kernels and intrinsics must use neither.
"""

import hashlib
import re
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy"}
"""What comes from these is known by its name, and changes only with their versions."""
_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def fingerprint(*values: Any) -> str:
    """The same text in every process, unless `values` or something that they use has changed."""
    digest, seen, waiting = hashlib.sha256(), dict[int, tuple[int, Any]](), list(values)
    while waiting:
        value = waiting.pop()
        if isinstance(value, FunctionType | type):
            # Kernels share callees, and may be recursive. Holding `value` keeps its `id` unique.
            if id(value) in seen:
                digest.update(f"again {seen[id(value)][0]};".encode())
                continue
            seen[id(value)] = len(seen), value
        text, parts = _described(value)
        digest.update(f"{type(value).__name__} {text} {len(parts)};".encode())
        waiting.extend(parts)
    return digest.hexdigest()[:20]


def _described(value: Any) -> tuple[str, list[Any]]:
    """What `value` is by itself, and the values that it depends on."""
    if isinstance(value, _PLAIN):
        return repr(value), []
    if isinstance(value, tuple | list):
        return "", [type(value), *value] if hasattr(value, "_fields") else list(value)
    if isinstance(value, dict):
        return "", list(value.items())
    if isinstance(value, set | frozenset):
        return "", sorted(value, key=repr)
    if isinstance(value, np.ndarray | np.generic):
        return f"{value.dtype!r} {value.shape}", [hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
        names = value.co_names, value.co_varnames, value.co_freevars
        return f"{counts} {names}", [value.co_code, value.co_exceptiontable, value.co_consts]
    if isinstance(value, FunctionType | type):
        name = f"{value.__module__}.{value.__qualname__}"
        if _is_library(value.__module__):
            return name, []
        return name, _class_parts(value) if isinstance(value, type) else _function_parts(value)
    if isinstance(value, ModuleType):
        return value.__name__, []
    if isinstance(value, Dispatcher):
        return "", [value.py_func, value.targetoptions]
    if isinstance(value, types.Type):
        return _ADDRESS.sub("", value.name), [value.key]
    if isinstance(value, property):
        return "", [value.fget]
    if hasattr(value, "__wrapped__"):  # an intrinsic, or a static method
        return "", [value.__wrapped__]
    return _ADDRESS.sub("", repr(value)), [type(value)]


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _class_parts(cls: type) -> list[Any]:
    if issubclass(cls, tuple):  # kernels see the fields of a named tuple, and none of its methods
        return [getattr(cls, "_fields", ()), getattr(cls, "_field_defaults", {})]
    own = vars(cls).items()
    members = [item for item in own if callable(item[1]) or not item[0].startswith("__")]
    return [cls.__bases__, *members]


def _function_parts(function: FunctionType) -> list[Any]:
    code, cells = function.__code__, [cell.cell_contents for cell in function.__closure__ or ()]
    names = sorted({*_names(code), *code.co_freevars})
    scopes = function.__globals__, dict(zip(code.co_freevars, cells, strict=True))
    used = [list(_look_up(names, scope, set())) for scope in scopes]
    return [code, function.__defaults__, function.__kwdefaults__, used]


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that `code` and the functions inside it mention."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _look_up(names: list[str], scope: dict[str, Any], entered: set[str]) -> Iterator[Any]:
    """The values of `names` in `scope`, and in the modules among them, as for `api.OKAY`."""
    for name in filter(scope.__contains__, names):
        yield name, (value := scope[name])
        is_ours = isinstance(value, ModuleType) and not _is_library(value.__name__)
        if is_ours and value.__name__ not in entered:
            entered.add(value.__name__)
            yield from _look_up(names, vars(value), entered)
