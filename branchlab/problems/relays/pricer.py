"""Column generation for the paths that realise connections."""

import numpy as np
from pyscipopt import SCIP_RESULT, Pricer

from branchlab.problems.common.relay_networks.design import DesignModel
from branchlab.problems.common.relay_networks.routes import cheapest_route
from branchlab.problems.relays.communication import Communication
from branchlab.scip.callbacks import guarded
from branchlab.scip.priced_rows import PricedRows

_TOLERANCE = 1e-6
_TIE_BREAK = 1e-9


class PathPricer(Pricer):
    """Prices the paths `p` of each paid connection `b` against the rows

        sum(path[b, p] for all p)           >= opened[b]    (dual mu[b])
        x[e] - sum(path[b, p] for p with e) >= 0            (dual alpha[b, e]; (3.7) and (3.15))

    A row of the second kind is created with the first path that needs it; until then it holds
    anyway and its dual is zero. Branching is on links and relays and no cut holds a path, so the
    subproblem is always the cheapest path within reach under `alpha[b]`.
    """

    def __init__(self, master: DesignModel, network: Communication, opened: np.ndarray) -> None:
        self.master, self.network, self.graph = master, network, master.graph
        self.rows = PricedRows(master.model, "path-links")
        self.open_rows = [
            master.model.addCons(-master[b] >= 0, modifiable=True, check=False) for b in opened
        ]
        self.link_rows: list[dict[int, int]] = [{} for _ in opened]
        self.known: set[tuple[int, frozenset[int]]] = set()
        master.model.includePricer(self, "paths", "paths within reach")

    @guarded()
    def pricerinitsol(self) -> None:
        model = self.model
        self.open_rows = [model.getTransformedCons(row) for row in self.open_rows]
        self.x = [model.getTransformedVar(self.master[link]) for link in self.master.x]

    @guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def pricerredcost(self) -> dict[str, int]:
        mu = np.array([self.model.getDualsolLinear(row) for row in self.open_rows])
        # Most duals are zero. Of equally cheap paths, one along links in use is of use at once.
        unused = np.array([max(1.0 - link.getLPSol(), 0.0) for link in self.x])
        return self._price(mu, self.rows.multipliers(farkas=False), unused)

    @guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def pricerfarkas(self) -> dict[str, int]:
        mu = np.array([self.model.getDualfarkasLinear(row) for row in self.open_rows])
        scale = mu.max(initial=0.0) or 1.0  # a ray has no scale of its own
        alpha = self.rows.multipliers(farkas=True)
        return self._price(mu / scale, alpha / scale, np.ones(len(self.x)))

    def _price(self, mu: np.ndarray, alpha: np.ndarray, tie_break: np.ndarray) -> dict[str, int]:
        graph = self.graph
        base = np.full(len(graph.costs), np.inf)
        allowed = np.flatnonzero([link.getUbLocal() > 0.5 for link in self.x])
        base[allowed] = _TIE_BREAK * tie_break[allowed]
        alpha = np.maximum(alpha, 0.0)
        for connection in np.flatnonzero(mu > _TOLERANCE).tolist():
            source, target = self.network.paid[connection]
            prices, rows = base.copy(), self.link_rows[connection]
            prices[list(rows)] += alpha[list(rows.values())]
            limit, to_go = mu[connection] - _TOLERANCE, self.network.distances[target]
            route = cheapest_route(graph, prices, source, target, limit=limit, to_go=to_go)
            if route is not None:
                links = graph.links[route]
                self._add_path(connection, frozenset(links[graph.costs[links] > 0].tolist()))
        return {"result": SCIP_RESULT.SUCCESS}

    def _add_path(self, connection: int, links: frozenset[int]) -> None:
        # SCIP prices its known columns before it calls us. One that still looks attractive does
        # so within the LP's tolerance, and adding it again would never end.
        if (connection, links) in self.known:
            return
        self.known.add((connection, links))
        model, rows = self.model, self.link_rows[connection]
        # Not as a priced variable, which would enter the LP one solve ahead of its new rows and
        # send the simplex method far astray. SCIP prices it in during the next round.
        path = model.addVar(f"path{len(self.known)}")
        model.addConsCoeff(self.open_rows[connection], path, 1.0)
        for link in sorted(links):
            if link in rows:
                model.addConsCoeff(self.rows[rows[link]], path, -1.0)
            else:
                rows[link] = self.rows.add(self.x[link] - path >= 0)
