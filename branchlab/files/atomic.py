"""Writes that leave either the old file or the whole new one."""

import gzip
import os
from pathlib import Path
from uuid import uuid4

from branchlab.errors import BranchlabError


def write_bytes(path: Path, data: bytes) -> None:
    """Replace `path` by `data`, gzipped if its name ends in `.gz`."""
    if path.suffix == ".gz":
        data = gzip.compress(data, compresslevel=6, mtime=0)
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise BranchlabError(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))  # file names need not be Unicode


def remove_partial_files(folder: Path) -> None:
    """Clear away what killed writers have left. Nobody else may be writing in `folder`."""
    for partial in folder.rglob(f".{'[0-9a-f]' * 32}.partial"):
        partial.unlink(missing_ok=True)
