"""The time-expanded arc formulation (13) as a plain MILP, with a binary for each arc and time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pyscipopt import Model
from scipy import sparse

from branchlab.algorithms.budget import check_time, require_memory
from branchlab.core.solver import Solver
from branchlab.problems.tdtsp.graph.grid import Grid
from branchlab.problems.tdtsp.master.lp import conservation
from branchlab.scip.rows import Row

_BYTES_PER_VARIABLE = 8000
"""With SCIP's presolved copy and LP."""


def _leave_each_vertex_once(grid: Grid) -> Iterator[Row]:
    tails = grid.split(grid.arcs)[1]
    for vertex in range(grid.size):
        yield Row(np.flatnonzero(tails == vertex), lower=1, upper=1)


def _conserve_flow(grid: Grid) -> Iterator[Row]:
    balance: sparse.csr_array = conservation(grid)[:, grid.arcs]
    for begin, end in zip(balance.indptr[:-1], balance.indptr[1:], strict=True):
        yield Row(balance.indices[begin:end], balance.data[begin:end], lower=0, upper=0)


def arc_model(
    grid: Grid, first_tour: np.ndarray | None, solver: Solver
) -> tuple[Model, Callable[[Any], np.ndarray]]:
    """The model, and the way from its solutions to tours. May raise `OutOfTime`."""
    arcs = grid.arcs
    require_memory(_BYTES_PER_VARIABLE * len(arcs), f"the arc MILP with {len(arcs):,} variables")
    model, variables = solver.model("tdtsp"), []
    for cell, tail, head, cost in np.column_stack([*grid.split(arcs), grid.costs(arcs)]).tolist():
        check_time(solver)
        variables.append(model.addVar(f"x[{tail:.0f},{head:.0f},{cell:.0f}]", "B", obj=cost))
    for row in (*_leave_each_vertex_once(grid), *_conserve_flow(grid)):
        check_time(solver)
        model.addCons(row.constraint(variables))
    if first_tour is not None and (used := grid.embed(first_tour)) is not None:
        start = model.createSol()
        for position in np.searchsorted(arcs, used):
            model.setSolVal(start, variables[position], 1.0)
        model.addSol(start)

    def tour(solution: Any) -> np.ndarray:
        chosen = np.array([solution[variable] > 0.5 for variable in variables])
        return np.append(0, arcs[chosen] % grid.size)

    return model, tour
