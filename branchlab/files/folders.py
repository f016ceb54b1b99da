"""Output folders, in which one command works at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from branchlab.errors import BranchlabError, InputError
from branchlab.files.atomic import remove_partial_files


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """The system releases this lock when its holder dies, however that happens."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise BranchlabError(f"another branchlab command is working in {folder}") from None
    except OSError as error:
        raise InputError(f"cannot use {folder} for output: {error.strerror}") from None
    try:
        remove_partial_files(folder)
        yield
    finally:
        lock.release()
