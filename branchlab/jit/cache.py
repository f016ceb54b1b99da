"""Compiled kernels on disk, each under the fingerprint of all that went into it.

Numba's own cache watches only the kernel's file, though callees and constants from other files are
compiled in. It also unpickles its index before it checks it, which fails once a class has moved.
Here a file's name says all about it, so there is no index, and a stale file is never opened.
"""

import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, serialize, sigutils

from branchlab.jit.fingerprint import fingerprint

_VERSIONS = numba.__version__, llvmlite.__version__, np.__version__


class KernelCache:
    """Stands in for a dispatcher's cache. Numba still chooses the folder, and packs the code.

    A file is named `module.kernel.python.VERSION.VARIANT.nbc`. The version is the fingerprint of
    the kernel, and the variant that of the argument types and the processor.

    Raises
    ------
    RuntimeError
        If no cache folder is writable.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._packer = caching.CompileResultCacheImpl(function)
        self.cache_path: str = self._packer.locator.get_cache_path()
        module = Path(function.__code__.co_filename).stem
        name = function.__qualname__.replace("<", "").replace(">", "")
        self._prefix = f"{module}.{name}.{sys.implementation.cache_tag}."

    def _version(self) -> str:
        """Taken at a call, since a kernel may use what its module defines further down."""
        return self._prefix + fingerprint(self._function, self._options, _VERSIONS)

    def _path(self, version: str, signature: Any, codegen: Any) -> Path:
        arguments, result = sigutils.normalize_signature(signature)
        variant = fingerprint(tuple(arguments), result, codegen.magic_tuple(), config.BOUNDSCHECK)
        return Path(self.cache_path, f"{version}.{variant}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or `None` if it has to be compiled."""
        context.refresh()
        path = self._path(self._version(), signature, context.codegen())
        try:
            packed = pickle.loads(path.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):  # missing, or cut short by a crash
            return None
        return self._packer.rebuild(context, packed)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write at one stroke, as workers compile side by side, and delete the other versions."""
        if not self._packer.check_cachable(compiled):
            return
        version = self._version()
        path = self._path(version, signature, compiled.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        with suppress(OSError):  # a full disk only costs the next process a compilation
            try:
                self._packer.locator.ensure_cache_path()
                draft.write_bytes(serialize.dumps(self._packer.reduce(compiled)))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            self.flush(but=version)

    def flush(self, but: str | None = None) -> None:
        """Delete this kernel's files, apart from those of one version."""
        for path in Path(self.cache_path).glob(f"{self._prefix}*.nbc"):
            if but is None or not path.name.startswith(but):
                path.unlink(missing_ok=True)
