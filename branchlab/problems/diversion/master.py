"""What every formulation has: a binary for each flow and road, and a path for each flow."""

from collections import defaultdict

import numpy as np
from pyscipopt import Variable, quicksum

from branchlab.algorithms.budget import check_time
from branchlab.algorithms.row_generation import RowMaster
from branchlab.core.solver import Solution, Solver
from branchlab.problems.diversion.roads import Paths, Roads


class Routing:
    """The variables `X[flow, road]`, in the order of the true entries of `roads.usable`."""

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        self.column = np.full(roads.usable.shape, -1)
        self.column[roads.usable] = np.arange(roads.usable.sum())

    def master(self, solver: Solver) -> RowMaster:
        """Diversions with the fewest roads in all, whatever the capacities."""
        model = solver.model("diversion")
        x: list[Variable] = []
        for flow, usable in enumerate(self.roads.usable):
            check_time(solver)
            own = {
                road: model.addVar(f"x_{flow}_{road}", vtype="B", obj=1)
                for road in np.flatnonzero(usable).tolist()
            }
            model.addConss(self._path_rows(flow, own))
            x.extend(own.values())
        return RowMaster(model, x, self._decode)

    def _path_rows(self, flow: int, x: dict[int, Variable]) -> list[object]:
        """Net outflow, since two loops would pass for a path if only one direction were counted."""
        origin, destination = self.roads.ends(flow)
        balance, leaving, entering = (
            {origin: 1, destination: -1},
            defaultdict(list),
            defaultdict(list),
        )
        for road, variable in x.items():
            leaving[self.roads.tails[road]].append(variable)
            entering[self.roads.heads[road]].append(variable)
        return [
            quicksum(leaving[node]) - quicksum(entering[node]) == balance.get(node, 0)
            for node in sorted({*leaving, *entering, *balance})
        ]

    def table(self, point: np.ndarray) -> np.ndarray:
        """The values of the variables by flow and road."""
        values = np.zeros(self.column.shape)
        values[self.roads.usable] = point
        return values

    def point(self, paths: Paths) -> np.ndarray:
        taken = np.zeros(self.column.shape)
        for flow, path in enumerate(paths):
            taken[flow, path] = 1
        return taken[self.roads.usable]

    def _decode(self, point: np.ndarray) -> Solution:
        """The paths, without the cycles that a solution short of the optimum may have."""
        taken = self.table(point) > 0.5
        return {"paths": [self.roads.shortest_path(f, mask) for f, mask in enumerate(taken)]}
