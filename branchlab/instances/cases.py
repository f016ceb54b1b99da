"""An instance as a unit of work, which can travel to another machine."""

import hashlib
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from branchlab.core.problem import Problem
from branchlab.errors import InputError
from branchlab.files.digests import digest
from branchlab.files.text import read_bytes
from branchlab.instances.companions import Parcel, find_companions, mirrored, named_files
from branchlab.instances.loading import family_settings, generate


@dataclass(frozen=True)
class Case:
    """One instance, from a seed, a file or a user's model, and how it is formulated.

    Attributes
    ----------
    problem
        Its family.
    name
        What results and reports call it.
    seed, size
        What the generator is given, for a generated instance.
    path, sha256
        The file and the digest of its content, for any other.
    formulation
        One of the family's; `None` is its first.
    settings
        The family's settings and SCIP's parameters, as `solve` takes them.
    content
        The file's bytes, on a model's case and on one that has been sent to another process.
    """

    problem: Problem
    name: str
    seed: int | None = None
    size: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None
    sha256: str | None = None
    formulation: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    content: bytes | None = field(default=None, repr=False)
    _parcel: Parcel | None = field(default=None, init=False, repr=False, compare=False)

    @cached_property
    def _companions(self) -> list[Path]:
        return find_companions(self.problem, self.path, self.settings)

    @property
    def _companion_digests(self) -> list[str]:
        contents = (self._parcel or self._pack()).contents.values()
        return [hashlib.sha256(content).hexdigest() for content in contents]

    @property
    def digest(self) -> str:
        """Changes whenever the model that this case gives could."""
        family = self.problem
        source = self.sha256 or (self.seed, self.size, family.generator_version)
        files = self._companion_digests
        return digest(family.name, source, self.formulation, self.settings, *files)

    def varied(self, formulation: str | None, settings: Mapping[str, Any]) -> "Case":
        """The same instance under another formulation, or with further settings.

        Parameters
        ----------
        formulation
            One of the family's; `None` keeps this case's.
        settings
            These are laid over this case's.

        Returns
        -------
        Case
            A new case; this one is unchanged.
        """
        formulation, settings = formulation or self.formulation, {**self.settings, **settings}
        self.problem.formulation(formulation)
        family_settings(self.problem, settings)
        return replace(self, formulation=formulation, settings=settings)

    def __getstate__(self) -> dict[str, Any]:
        """A pickled case carries its files, for workers that share no file system with us."""
        state = dict(self.__dict__)
        if self.path is not None and self.content is None:
            state["content"] = read_bytes(self.path)
        if self._parcel is None:
            state["_parcel"] = self._pack()
        return state

    def _pack(self) -> Parcel:
        return Parcel.pack(self._companions, named_files(self.problem, self.settings))

    @contextmanager
    def file(self) -> Iterator[Path]:
        """The instance as a file. Generated ones go through their file format too.

        Yields
        ------
        pathlib.Path
            A file that exists at least until the `with` block ends.
        """
        with staged(self) as (path, _):
            yield path


@contextmanager
def staged(case: Case) -> Iterator[tuple[Path, Mapping[str, Any]]]:
    """The case's file on this machine, and its settings with the files that they name there."""
    parcel, path = case._parcel or case._pack(), case.path
    if path is not None and path.is_file() and file_sha256(path) == case.sha256 and parcel.at_hand:
        yield path, {**case.settings, **parcel.named}
        return
    with tempfile.TemporaryDirectory() as folder:
        named = parcel.unpack(Path(folder))
        path = Path(folder, Path(case.name).name) if path is None else mirrored(Path(folder), path)
        path.parent.mkdir(parents=True, exist_ok=True)
        if case.seed is not None:
            case.problem.write(generate(case.problem, case.seed, **case.size), path)
        elif case.content and hashlib.sha256(case.content).hexdigest() == case.sha256:
            path.write_bytes(case.content)
        else:
            raise InputError(f"{case.path}: the file changed while it was in use")
        yield path, {**case.settings, **named}


def file_sha256(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()
