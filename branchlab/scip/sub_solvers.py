"""Keeping track of the sub-SCIPs of a solve, which do not hear an interrupt of their parent.

SCIP copies a plugin with a copy callback into each sub-SCIP that it makes from a model's plugins.
PySCIPOpt's plugins cannot be copied, so this is an event handler made with ctypes.
"""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from branchlab.scip.api import OKAY, PTR, RETCODE, STRING, direct

NAME = "branchlab-sub-solvers"

_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, ctypes.c_ssize_t)


class _SubSolvers:
    """Its callbacks use no global name, since models may be freed after the module is gone."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._roots: dict[int, int] = {}
        self._followed: set[int] = set()
        self._name, self._okay = NAME.encode(), OKAY
        self._find = direct("SCIPfindEventhdlr", PTR, PTR, STRING)
        self._add = direct("SCIPincludeEventhdlr", RETCODE, PTR, STRING, STRING, *[PTR] * 9)
        self._root_of = direct("SCIPeventhdlrGetData", PTR, PTR)
        self._callbacks = [_Callback(f) for f in (self._copy, self._begin, self._end)]
        self._addresses = [ctypes.cast(f, ctypes.c_void_p).value for f in self._callbacks]
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def prepare(self, scip: int) -> None:
        """Give the handler to a model that has not begun to solve."""
        if not self._find(scip, self._name):
            self._include(scip, scip)

    @contextmanager
    def following(self, scip: int) -> Iterator[None]:
        """Copies that the model's owner makes at other times stay free of the handler."""
        self._followed.add(scip)
        try:
            yield
        finally:
            self._followed.discard(scip)

    def of(self, scip: int) -> list[int]:
        """Those that are at work, at any depth. They last as long as `lock` is held."""
        return [sub for sub, root in self._roots.items() if root == scip]

    def _include(self, scip: int, root: int) -> int:
        copy, begin, end = self._addresses
        if scip == root:
            begin = end = 0
        # SCIP demands a function for events, but never calls it.
        return self._add(scip, self._name, b"", copy, 0, begin, end, 0, 0, 0, copy, root)

    def _copy(self, scip: int, handler: int) -> int:
        root = self._root_of(handler)
        return self._include(scip, root) if root in self._followed else self._okay

    def _begin(self, scip: int, handler: int) -> int:
        with self.lock:
            self._roots[scip] = self._root_of(handler)
        return self._okay

    def _end(self, scip: int, handler: int) -> int:
        with self.lock:
            self._roots.pop(scip, None)
        return self._okay


sub_solvers = _SubSolvers()
