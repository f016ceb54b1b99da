"""Registries of named plug-ins: the built-in ones, those registered by a call, and entry points."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, TypeVar

from branchlab.errors import InputError, unknown

T = TypeVar("T")


class Registry(Generic[T]):
    """Plug-ins by name, each imported when it is first needed.

    A name only ever selects among plug-ins that are installed or registered, so it is safe to look
    up one that comes from a file.

    Parameters
    ----------
    what
        What a plug-in is called in errors.
    group
        The entry-point group under which other packages offer theirs.
    built_in
        For each name, the `module:attribute` of its plug-in.
    adopt
        From whatever was registered to its name and the plug-in; it refuses what is not one.
    """

    def __init__(
        self,
        what: str,
        group: str,
        built_in: Mapping[str, str],
        adopt: Callable[[Any], tuple[str, T]],
    ) -> None:
        self.what, self.group, self._adopt = what, group, adopt
        self.built_in = {name: EntryPoint(name, at, group) for name, at in built_in.items()}
        self._loaded: dict[str, T] = {}

    @cached_property
    def _installed(self) -> dict[str, EntryPoint]:
        return {entry.name: entry for entry in entry_points(group=self.group)}

    def register(self, plugin: Any) -> None:
        """A later plug-in replaces an earlier one of its name, as a notebook's rerun cell needs."""
        name, adopted = self._adopt(plugin)
        if name in self.built_in:
            raise InputError(f"the {self.what} '{name}' is built in; choose another name")
        self._loaded[name] = adopted

    def receive(self, plugin: Any) -> None:
        """Register a plug-in that came from another process, unless it is built in."""
        if plugin.name not in self.built_in:
            self.register(plugin)

    def names(self) -> Iterator[str]:
        """The built-in ones come first, so that finding one of them scans no packages."""
        yield from self.built_in
        yield from sorted({*self._installed, *self._loaded} - self.built_in.keys())

    def __iter__(self) -> Iterator[T]:
        return map(self.__getitem__, self.names())

    def __getitem__(self, name: str) -> T:
        if name not in self._loaded:
            self._loaded[name] = self._load(name)
        return self._loaded[name]

    def _load(self, name: str) -> T:
        entry = self.built_in.get(name) or self._installed.get(name)
        if entry is None:
            error = unknown(self.what, name, self.names())
            raise InputError(f"{error} (one from outside branchlab must be registered first)")
        try:
            own_name, plugin = self._adopt(entry.load())
        except (ImportError, AttributeError) as error:
            raise InputError(f"cannot load the {self.what} '{name}': {error}") from None
        if own_name != name:
            raise InputError(f"the entry point '{name}' holds the {self.what} '{own_name}'")
        return plugin
