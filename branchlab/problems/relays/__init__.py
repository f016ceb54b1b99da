"""Network design with relays: buy edges and relays so that every commodity has a walk."""

from typing import ClassVar

from branchlab.problems.common.relay_networks.design import formulation
from branchlab.problems.common.relay_networks.family import RelayFamily
from branchlab.problems.common.relay_networks.generators import euclidean, grid
from branchlab.problems.relays.formulations import RelaySettings, cut, flow, full, heuristic
from branchlab.problems.relays.generator import RelaySize, arlp


class Relays(RelayFamily):
    name = "relays"
    summary = "network design with relays, by branch-price-and-cut"
    directed = False
    Size = RelaySize
    small_size: ClassVar = {"rows": 3, "columns": 3, "commodities": 3}
    Settings = RelaySettings
    tunable: ClassVar = {"heuristic": (False,), "connectivity": (False,), "violation": (0.02, 0.5)}
    generators: ClassVar = {"grid": grid, "euclidean": euclidean, "arlp": arlp}
    formulations: ClassVar = {
        "cut": formulation(cut, directed=False),
        "flow": formulation(flow, directed=False),
        "full": formulation(full, directed=False),
        "heuristic": formulation(heuristic, directed=False),
    }


PROBLEM = Relays()
