"""JSON and TOML documents, and the version stamp of branchlab's own formats."""

import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from branchlab.errors import InputError
from branchlab.files.atomic import write_text
from branchlab.files.schema import place_of
from branchlab.files.text import LARGEST, out_of_range, read_text

MAX_DEPTH = 64
MAX_TOML_BYTES = 16 << 20

_TOO_DEEP = f"nested more deeply than the limit of {MAX_DEPTH} levels"
_TOO_LONG = "a number has thousands of digits"
# tomllib takes quadratic time and memory for a dotted key, so long ones are refused beforehand.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:\.{_KEY_PART}){{{MAX_DEPTH}}}")
_HINTS = (
    (re.compile(r"\d,\d+\s*(#.*)?$"), "write decimals with a point"),
    (re.compile(r'"[^"]*\\[^"]*"'), "write a path with / or in single quotes"),
    (re.compile("[\u201c\u201d\u2018\u2019]"), "use straight quotes"),
)


def read_json(path: Path, *, largest: float = LARGEST) -> dict[str, Any]:
    """The JSON object in the file. Its numbers are finite, and at most `largest` in size."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the key {key!r:.60} appears twice in one object")
        return members

    try:
        document = json.loads(read_text(path), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: {_TOO_LONG}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected a JSON object")
    _check(document, (), path, largest)
    return document


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    if _DEEP_KEY.search(text):
        raise InputError(f"{path}: {_TOO_DEEP}")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except ValueError:
        raise InputError(f"{path}: {_TOO_LONG}") from None
    _check(document, (), path, math.inf)  # SCIP's parameters go up to 1e20 and beyond
    return document


def _hint(text: str, error: str) -> str:
    """Advice for the usual slips, if the line that `error` names shows one."""
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1 if found else -1][:500]
    return next((f"; {advice}" for pattern, advice in _HINTS if pattern.search(line)), "")


def _check(parent: Any, keys: tuple[str | int, ...], path: Path, largest: float) -> None:
    """Refuse deep nesting, and name the place of a number that is out of range."""
    if len(keys) >= MAX_DEPTH:
        raise InputError(f"{path}: {_TOO_DEEP}")
    if isinstance(parent, list):
        with suppress(TypeError, OverflowError):  # most of a large file is rows of sound numbers
            if sum(map(abs, parent)) < largest:
                return
    for key, value in parent.items() if isinstance(parent, dict) else enumerate(parent):
        if isinstance(value, dict | list):
            _check(value, (*keys, key), path, largest)
        elif isinstance(value, int | float) and (fault := out_of_range(value, largest)):
            raise InputError(f"{path}: {place_of((*keys, key))} is {value!r:.40}, {fault}")


def stamp(kind: str, version: int) -> dict[str, Any]:
    """The keys that open every file of ours."""
    return {"format": f"branchlab/{kind}", "version": version}


def stamped_kind(text: str) -> str | None:
    """The kind that a file's stamp names, without parsing the file."""
    found = re.search(r'"format"\s*:\s*"branchlab/([\w-]+)"', text)
    return found[1] if found else None


def unstamp(document: Mapping[str, Any], kind: str, newest: int, source: object) -> dict[str, Any]:
    """The document without its stamp, once that shows a version of `kind` that we can read."""
    body = dict(document)
    found, version = body.pop("format", None), body.pop("version", None)
    if found != f"branchlab/{kind}":
        raise InputError(f"{source}: expected format 'branchlab/{kind}', found {found!r:.60}")
    if not (whole := re.fullmatch(r"([1-9]\d{0,8})(\.0)?", str(version))):
        raise InputError(f"{source}: version must be a positive integer, found {version!r:.40}")
    if int(whole[1]) > newest:
        raise InputError(
            f"{source}: {kind} format version {version} is newer than this branchlab reads "
            f"({newest}); upgrade branchlab"
        )
    return body


def write_stamped(path: Path, kind: str, version: int, body: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({**stamp(kind, version), **body}, allow_nan=False) + "\n")


def read_stamped(path: Path, kind: str, newest: int, *, largest: float = LARGEST) -> dict[str, Any]:
    return unstamp(read_json(path, largest=largest), kind, newest, path)
