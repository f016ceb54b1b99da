"""The *companions* of an instance's file: those that its settings name, or its reader opens too."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from branchlab.core.problem import Problem
from branchlab.errors import InputError
from branchlab.files.text import noting_files, read_bytes
from branchlab.instances.loading import family_settings


def normal(path: Path) -> Path:
    """Links are not followed, since a reader looks beside the link."""
    return Path(os.path.normpath(path.absolute()))


def named_files(family: Problem, settings: Mapping[str, Any]) -> dict[str, Path]:
    """The files that settings name, by their keys."""
    own = family_settings(family, settings) if settings else ()
    return {key: normal(v) for key, v in own if isinstance(v, Path) and v.is_file()}


def find_companions(family: Problem, path: Path | None, settings: Mapping[str, Any]) -> list[Path]:
    """A fault in the files is left for their solve to report."""
    found = list(named_files(family, settings).values())
    if path is None:
        return found
    with noting_files() as opened, warnings.catch_warnings(action="ignore"), suppress(InputError):
        if family.has_companions(path):
            family.read(path, family_settings(family, settings))
    found += map(normal, opened)
    return [file for file in dict.fromkeys(found) if file != normal(path)]


def mirrored(folder: Path, path: Path) -> Path:
    """The place of a file if `folder` were the root, so that files keep their neighbours."""
    return folder.joinpath(*normal(path).parts[1:])


@dataclass(frozen=True)
class Parcel:
    """Companions with their contents, for a worker that may share no file system with us."""

    contents: Mapping[Path, bytes]
    named: Mapping[str, Path]

    @classmethod
    def pack(cls, files: list[Path], named: Mapping[str, Path]) -> "Parcel":
        return cls({file: read_bytes(file) for file in files}, named)

    @property
    def at_hand(self) -> bool:
        """Whether this machine has the same files in the same places."""
        return all(f.is_file() and read_bytes(f) == own for f, own in self.contents.items())

    def unpack(self, folder: Path) -> dict[str, Path]:
        """Write the files under `folder`; the settings that then name them."""
        for file, content in self.contents.items():
            (place := mirrored(folder, file)).parent.mkdir(parents=True, exist_ok=True)
            place.write_bytes(content)
        return {key: mirrored(folder, file) for key, file in self.named.items()}
