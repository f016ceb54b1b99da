"""A bare LP on SCIP's LP solver, for cutting-plane loops that need duals and warm starts."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np

from branchlab.errors import BranchlabError
from branchlab.scip.api import BOOL, INT, OKAY, PTR, RETCODE, STRING, direct
from branchlab.scip.rows import Row

_create = direct("SCIPlpiCreate", RETCODE, PTR, PTR, STRING, INT)
_free = direct("SCIPlpiFree", RETCODE, PTR)
_set_integer = direct("SCIPlpiSetIntpar", RETCODE, PTR, INT, INT)
_add_columns = direct("SCIPlpiAddCols", RETCODE, PTR, INT, PTR, PTR, PTR, PTR, INT, PTR, PTR, PTR)
_add_rows = direct("SCIPlpiAddRows", RETCODE, PTR, INT, PTR, PTR, PTR, INT, PTR, PTR, PTR)
_solve_dual = direct("SCIPlpiSolveDual", RETCODE, PTR)
_solution = direct("SCIPlpiGetSol", RETCODE, PTR, PTR, PTR, PTR, PTR, PTR)
_is_optimal = direct("SCIPlpiIsOptimal", BOOL, PTR)
_is_infeasible = direct("SCIPlpiIsPrimalInfeasible", BOOL, PTR)
_was_paused = direct("SCIPlpiIsIterlimExc", BOOL, PTR)
_get_iterations = direct("SCIPlpiGetIterations", RETCODE, PTR, PTR)

_MINIMISE = 1
_UNBOUNDED = 1e100
_PRESOLVING, _PRICING, _ITERATION_LIMIT = 3, 4, 10
_STEEPEST_EDGE_QUICK_START = 5
_ITERATIONS_BETWEEN_PAUSES = 500


def _call(function: Callable[..., int], *arguments: object) -> None:
    addresses = (a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments)
    if (code := function(*addresses)) != OKAY:
        raise BranchlabError(f"the LP solver failed with code {code}")


class _Block(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    counts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


def _packed(rows: Sequence[Row]) -> _Block:
    return _Block(
        np.array([row.lower for row in rows], float),
        np.array([min(row.upper, _UNBOUNDED) for row in rows], float),
        np.array([len(row.index) for row in rows]),
        np.concatenate([row.index for row in rows]).astype(np.int32),
        np.concatenate([np.full(len(row.index), row.coefficients, float) for row in rows]),
    )


class LinearProgram:
    """Minimise `costs @ x` over `x >= 0` and rows that imply `x <= 1`. Use it in a `with` block.

    Attributes
    ----------
    values, duals
        Of the last `solve` that ended `optimal`.
    """

    def __init__(self, costs: np.ndarray) -> None:
        self.costs = np.ascontiguousarray(costs, float)
        self.row_count = 0
        self._blocks: list[_Block] = []
        self.values, self.duals = np.zeros(len(costs)), np.zeros(0)
        self.iterations = 0
        self._handle = ctypes.c_ssize_t()
        _call(_create, ctypes.addressof(self._handle), 0, b"lp", _MINIMISE)
        self._lp = self._handle.value
        _call(_set_integer, self._lp, _PRESOLVING, 0)
        _call(_set_integer, self._lp, _PRICING, _STEEPEST_EDGE_QUICK_START)
        _call(_set_integer, self._lp, _ITERATION_LIMIT, _ITERATIONS_BETWEEN_PAUSES)
        lower, upper = np.zeros(len(costs)), np.full(len(costs), _UNBOUNDED)
        _call(_add_columns, self._lp, len(costs), self.costs, lower, upper, 0, 0, 0, 0, 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        _call(_free, ctypes.addressof(self._handle))

    def add_rows(self, rows: Sequence[Row]) -> None:
        """Add rows that are equations or have only a lower side."""
        if not rows:
            return
        block = _packed(rows)
        self._blocks.append(block)
        self.row_count += len(rows)
        first = (np.cumsum(block.counts) - block.counts).astype(np.int32)
        entries = (len(block.columns), first, block.columns, block.weights)
        _call(_add_rows, self._lp, len(rows), block.lower, block.upper, 0, *entries)

    def solve(self, go_on: Callable[[], bool]) -> Literal["optimal", "infeasible", "stopped"]:
        """Run the dual simplex method, with pauses for `go_on` and for Ctrl-C."""
        iterations = np.zeros(1, np.int32)
        while go_on():
            if _solve_dual(self._lp) != OKAY:
                break
            _call(_get_iterations, self._lp, iterations)
            self.iterations += int(iterations[0])
            if _is_infeasible(self._lp):
                return "infeasible"
            if _is_optimal(self._lp):
                self.values, self.duals = np.empty(len(self.costs)), np.empty(self.row_count)
                _call(_solution, self._lp, 0, self.values, self.duals, 0, 0)
                return "optimal"
            if not _was_paused(self._lp):
                break
        return "stopped"

    def certificate(self) -> tuple[float, np.ndarray]:
        """After an optimal solve: a bound, and reduced costs that are not negative.

        Every feasible `x` costs at least `bound + reduced @ x`. Both are computed from the duals
        alone, so this holds whatever the solver's tolerances.
        """
        rows = _Block(*map(np.concatenate, zip(*self._blocks, strict=True)))
        duals = np.where(rows.upper > rows.lower, np.maximum(self.duals, 0), self.duals)
        prices = rows.weights * np.repeat(duals, rows.counts)
        reduced = self.costs - np.bincount(rows.columns, prices, len(self.costs))
        return float(duals @ rows.lower + np.minimum(reduced, 0).sum()), np.maximum(reduced, 0)
