"""JSON and TOML documents, and the version stamp of branchlab's own formats."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from branchlab.errors import InputError
from branchlab.files.atomic import write_text
from branchlab.files.text import read_text


def read_json(path: Path) -> dict[str, Any]:
    """The JSON object in the file."""
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected a JSON object")
    return document


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None


def stamp(kind: str, version: int) -> dict[str, Any]:
    """The keys that open every file of ours."""
    return {"format": f"branchlab/{kind}", "version": version}


def unstamp(document: Mapping[str, Any], kind: str, newest: int, source: object) -> dict[str, Any]:
    """The document without its stamp, once that shows a version of `kind` that we can read."""
    body = dict(document)
    found, version = body.pop("format", None), body.pop("version", None)
    if found != f"branchlab/{kind}":
        raise InputError(f"{source}: expected format 'branchlab/{kind}', found {found!r:.60}")
    if type(version) is not int or version < 1:
        raise InputError(f"{source}: version must be a positive integer, found {version!r:.40}")
    if version > newest:
        raise InputError(
            f"{source}: {kind} format version {version} is newer than this branchlab reads "
            f"({newest}); upgrade branchlab"
        )
    return body


def write_stamped(path: Path, kind: str, version: int, body: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({**stamp(kind, version), **body}, allow_nan=False) + "\n")


def read_stamped(path: Path, kind: str, newest: int) -> dict[str, Any]:
    return unstamp(read_json(path), kind, newest, path)
