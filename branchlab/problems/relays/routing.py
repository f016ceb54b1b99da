"""Routing the demands in the communication graph: by flows (MCF) or by cut-sets (CUT).

Both use a paid connection `b` only as far as the variable `opened[b]` allows. Equation numbers
are those of Riedler (2018).
"""

import numpy as np

from branchlab.algorithms.cutsets import CutSets
from branchlab.algorithms.randomness import seeded
from branchlab.problems.common.relay_networks.design import DesignModel, refuse_if_large
from branchlab.problems.common.relay_networks.graph import by_source
from branchlab.problems.relays.communication import Communication
from branchlab.scip.rows import Row

_BATCH = 20
_ENOUGH_ROWS = 30


def add_flows(master: DesignModel, network: Communication, opened: np.ndarray) -> None:
    """One unit of flow for each demand."""
    refuse_if_large(len(network.demands) * len(network.tails), "flow variables")
    size = master.graph.size
    for source, target in network.demands:
        arcs = np.flatnonzero((network.heads != source) & (network.tails != target))
        flow = master.add_variables(f"flow{source}_{target}_{arc}" for arc in arcs)
        sent = master.totals(flow, network.tails[arcs])
        received = master.totals(flow, network.heads[arcs])
        inner = [vertex for vertex in range(size) if vertex not in (source, target)]
        # (3.2)-(3.4) conserve the flow; by (3.5) only a relay passes it on.
        master.add_rows([sent[source] == 1, *(sent[v] == received[v] for v in inner)])
        master.add_rows(sent[v] <= master[master.y[v]] for v in inner)
        _within_open_connections(master, flow, network.connections[arcs], opened)


def _within_open_connections(
    master: DesignModel, flow: np.ndarray, connections: np.ndarray, opened: np.ndarray
) -> None:
    """(3.6), (3.13) and (3.14)."""
    used = master.totals(flow, connections)
    master.add_rows(total <= master[opened[b]] for b, total in used.items() if b < len(opened))


class Trees:
    """One variable for each arc, which together hold a tree for each source.

    The variables are continuous: once links and relays are integral, any arc with a positive
    value can be used in full.
    """

    def __init__(self, master: DesignModel, network: Communication, opened: np.ndarray) -> None:
        self.master, self.network, self.opened = master, network, opened
        self.targets_of = by_source(network.demands)
        self.targets = {target for _, target in network.demands}
        ends = zip(network.tails, network.heads, strict=True)
        self.arcs = master.add_variables(f"arc{tail}_{head}" for tail, head in ends)
        self._use_open_connections()
        self._serve_terminals()
        self._pass_through_relays()

        # Vertex v is entered at v and left at size + v; its relay is the arc between the two.
        size = master.graph.size
        tails = np.concatenate([size + network.tails, np.arange(size)])
        heads = np.concatenate([network.heads, size + np.arange(size)])
        self._cuts = CutSets(2 * size, tails, heads, np.concatenate([self.arcs, master.y]))
        self._pairs = [(size + source, target) for source, target in network.demands]
        self._random = seeded(0)

    def cut_sets(self, values: np.ndarray, violation: float) -> list[Row]:
        """(3.12). Rows that the LP could meet by raising arcs alone, at no cost, come last."""
        raised = values.copy()
        raised[self.arcs] = 1.0
        raised[self.arcs[: 2 * len(self.opened)]] = np.repeat(values[self.opened], 2)
        rows = self._violated(np.maximum(raised, values), violation)
        return rows or self._violated(values, violation)

    def _violated(self, values: np.ndarray, violation: float) -> list[Row]:
        """Takes the demands in a random order until there are enough rows."""
        rows: list[Row] = []
        order = self._random.permutation(len(self._pairs))
        for start in range(0, len(order), _BATCH):
            pairs = [self._pairs[k] for k in order[start : start + _BATCH]]
            rows += self._cuts.rows(values, pairs, violation=violation, nested=3)
            if len(rows) >= _ENOUGH_ROWS:
                break
        return rows

    def _use_open_connections(self) -> None:
        """A single tree uses a connection in one direction only; several may use both."""
        connections = self.network.connections
        one_tree = len(self.targets_of) == 1
        for part in [slice(None)] if one_tree else [slice(0, None, 2), slice(1, None, 2)]:
            _within_open_connections(self.master, self.arcs[part], connections[part], self.opened)

    def _serve_terminals(self) -> None:
        master, network = self.master, self.network
        master.add_rows(master.total(self.arcs[network.entering[v]]) >= 1 for v in self.targets)
        master.add_rows(master.total(self.arcs[network.leaving[u]]) >= 1 for u in self.targets_of)

    def _pass_through_relays(self) -> None:
        """(3.22) and (3.23), with the degree where the thesis has one less.

        Trees of two sources may cross a vertex in opposite directions, and so use all its arcs.
        """
        master, network = self.master, self.network
        for vertex in range(master.graph.size):
            if vertex in self.targets_of:
                continue
            into, out = self.arcs[network.entering[vertex]], self.arcs[network.leaving[vertex]]
            relay = master[master.y[vertex]]
            rows = [master.total(out) <= min(len(self.targets), len(out)) * relay]
            if vertex not in self.targets:
                rows.append(master.total(into) <= min(len(self.targets_of), len(into)) * relay)
            master.add_rows(rows)
