"""Column generation for the paths that realise connections."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from pyscipopt import Variable

from branchlab.algorithms.pricing import Duals, PathPricer
from branchlab.problems.common.relay_networks.design import DesignModel
from branchlab.problems.common.relay_networks.routes import cheapest_route
from branchlab.problems.relays.communication import Communication
from branchlab.scip.priced_rows import PricedRows

_TOLERANCE = 1e-6
_TIE_BREAK = 1e-9


ConnectionPath = tuple[int, frozenset[int]]
"""A paid connection, and the links that one of its paths has to buy."""


class ConnectionPricer(PathPricer[ConnectionPath]):
    """Prices the paths `p` of each paid connection `b` against the rows

        sum(path[b, p] for all p)           >= opened[b]    (dual mu[b])
        x[e] - sum(path[b, p] for p with e) >= 0            (dual alpha[b, e]; (3.7) and (3.15))

    A row of the second kind is created with the first path that needs it; until then it holds
    anyway and its dual is zero. Branching is on links and relays and no cut holds a path, so the
    subproblem is always the cheapest path within reach under `alpha[b]`.
    """

    # A path in the LP one solve ahead of its new rows would send the simplex method far astray.
    enters_at_once = False

    def __init__(self, master: DesignModel, network: Communication, opened: np.ndarray) -> None:
        super().__init__(master.model)
        self.master, self.network, self.graph = master, network, master.graph
        self.link_rows = PricedRows(master.model, "path-links")
        self.row_of_link: list[dict[int, int]] = [{} for _ in opened]
        for b in opened:
            self.add_row(-master[b] >= 0, check=False)

    @cached_property
    def x(self) -> list[Variable]:
        return [self.model.getTransformedVar(self.master[link]) for link in self.master.x]

    def improving(self, duals: Duals) -> Iterator[ConnectionPath]:
        graph, mu = self.graph, duals.values
        alpha = np.maximum(self.link_rows.multipliers(duals.farkas) / duals.scale, 0.0)
        base = self._base_prices(duals.farkas)
        for connection in np.flatnonzero(mu > _TOLERANCE).tolist():
            source, target = self.network.paid[connection]
            prices, rows = base.copy(), self.row_of_link[connection]
            prices[list(rows)] += alpha[list(rows.values())]
            limit, to_go = mu[connection] - _TOLERANCE, self.network.distances[target]
            route = cheapest_route(graph, prices, source, target, limit=limit, to_go=to_go)
            if route is not None:
                links = graph.links[route]
                yield connection, frozenset(links[graph.costs[links] > 0].tolist())

    def _base_prices(self, farkas: bool) -> np.ndarray:
        """Infinite for relays and for the links that are branched away; a tie-break for the rest.

        Most duals are zero. Of equally cheap paths, one along links in use is of use at once.
        """
        unused = np.array([1.0 if farkas else max(1.0 - x.getLPSol(), 0.0) for x in self.x])
        prices = np.full(len(self.graph.costs), np.inf)
        allowed = np.flatnonzero([link.getUbLocal() > 0.5 for link in self.x])
        prices[allowed] = _TIE_BREAK * unused[allowed]
        return prices

    def enter(self, path: ConnectionPath, variable: Variable) -> None:
        connection, links = path
        rows = self.row_of_link[connection]
        self.model.addConsCoeff(self.rows[connection], variable, 1.0)
        for link in sorted(links):
            if link in rows:
                self.model.addConsCoeff(self.link_rows[rows[link]], variable, -1.0)
            else:
                rows[link] = self.link_rows.add(self.x[link] - variable >= 0)
