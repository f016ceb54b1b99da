"""Safetensors files with a stamped JSON header and a checksum. Loading one runs no code."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from branchlab.errors import InputError
from branchlab.files.atomic import write_bytes
from branchlab.files.documents import stamp, unstamp
from branchlab.files.text import read_bytes

Arrays = dict[str, np.ndarray]
_LENGTH_BYTES = 8


def checksum(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.name} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def write_tensors(
    path: Path, kind: str, version: int, header: Mapping[str, Any], arrays: Arrays
) -> None:
    stamped = json.loads(json.dumps({**stamp(kind, version), **header}))
    arrays = {name: np.require(array, requirements="C") for name, array in arrays.items()}
    text = json.dumps({**stamped, "sha256": checksum(stamped, arrays)})
    write_bytes(path, safetensors.save(arrays, metadata={"branchlab": text}))


def read_tensors(path: Path, kind: str, newest: int) -> tuple[dict[str, Any], Arrays]:
    data = read_bytes(path)
    try:
        arrays = {name: array.copy() for name, array in safetensors.load(data).items()}
        end = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")
        stamped = json.loads(json.loads(data[_LENGTH_BYTES:end])["__metadata__"]["branchlab"])
        recorded = stamped.pop("sha256", None)
    except (SafetensorError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: damaged, or not a branchlab {kind} file") from None
    header = unstamp(stamped, kind, newest, path)
    if recorded != checksum(stamped, arrays):
        raise InputError(f"{path}: damaged {kind} file (its checksum does not match)")
    return header, arrays
