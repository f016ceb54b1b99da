"""Directed network design with relays: every commodity needs a simple path."""

from typing import ClassVar

from branchlab.problems.common.relay_networks import design, generators
from branchlab.problems.common.relay_networks.family import RelayFamily
from branchlab.problems.directed_relays import layered_models
from branchlab.problems.directed_relays.generator import DirectedSize, optical
from branchlab.problems.directed_relays.node_arc import node_arc


class DirectedRelays(RelayFamily):
    name = "directed-relays"
    summary = "directed network design with relays, on layered graphs"
    directed = True
    Size = DirectedSize
    small_size: ClassVar = {"rows": 3, "columns": 3, "commodities": 3}
    Settings = layered_models.DirectedSettings
    tunable: ClassVar = {"heuristic": (False,), "priorities": (False,), "separate": (True,)}
    generators: ClassVar = {
        "grid": generators.grid,
        "euclidean": generators.euclidean,
        "optical": optical,
    }
    formulations: ClassVar = {
        "layered-flow": design.formulation(layered_models.layered_flow, directed=True),
        "layered-cut": design.formulation(layered_models.layered_cut, directed=True),
        "node-arc": design.formulation(node_arc, directed=True),
    }


PROBLEM = DirectedRelays()
