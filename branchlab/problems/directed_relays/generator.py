"""The Euclidean instances of section 6.4.6 of Riedler (2018), where relays are dear."""

from typing import ClassVar

import numpy as np

from branchlab.problems.common.relay_networks import generators
from branchlab.problems.common.relay_networks.instance import RelayNetwork

_BASE_REACH = 30


class DirectedSize(generators.NetworkSize):
    keys_of_kind: ClassVar[dict[str, set[str]]] = {
        **generators.NetworkSize.keys_of_kind,
        "optical": {"vertices", "side", "commodities", "reach"},
    }


def optical(random: generators.Random, size: DirectedSize, *, directed: bool) -> RelayNetwork:
    """Fibre with a longer reach costs 1% more for each unit."""
    positions, ends, lengths = generators.scatter(random, size, size.reach, directed=directed)
    links = (ends, lengths, lengths * (1 + (size.reach - _BASE_REACH) / 100))
    relay_costs = np.maximum(random.normal(200, 25, size.vertices).round(), 0)
    commodities = generators.random_pairs(random, size)
    return generators.network_of(size.reach, relay_costs, links, commodities, positions)
