"""Small relay networks, and their optima by trying every design."""

from itertools import product

import numpy as np
from hypothesis import strategies as st

from branchlab.problems.common.relay_networks.instance import RelayNetwork


def network(reach, relay_costs, links, commodities):
    """`links` are `(tail, head, length, cost)`."""
    records = [{"ends": (u, v), "length": d, "cost": w} for u, v, d, w in links]
    return RelayNetwork(
        reach=reach, relay_costs=relay_costs, links=records, commodities=commodities
    )


def detour(directed):
    """The cheap relay is on a dead end: 8 with a walk through it, 12 with a simple path."""
    links = [(0, 1, 3, 1), (1, 2, 1, 1), (1, 3, 3, 1)] + [(2, 1, 1, 0)] * directed
    return network(4, [50, 10, 5, 50], links, [(0, 3)])


def random_network(seed, link_count, size=5):
    """With free, parallel, overlong and zero-length links, and repeated and trivial commodities."""
    random = np.random.RandomState(seed)
    scale = [1, 1, 0.37, 1000][seed % 4]
    order = random.permutation(size).tolist()
    ends = [(order[random.randint(max(k - 2, 0), k)], order[k]) for k in range(1, size)]
    ends += [random.choice(size, 2, replace=False).tolist() for _ in range(link_count - len(ends))]
    lengths = random.choice([0, 1, 2, 3, 4, 5, 6, 7], link_count, p=np.array([1, *[4] * 6, 1]) / 26)
    costs = random.randint(0, 7, link_count) * [1, 1, 1.3][seed % 3]
    links = [
        (*e, d * scale, w) for e, d, w in zip(ends, lengths.tolist(), costs.tolist(), strict=True)
    ]
    commodities = [(order[0], order[-1]), (order[0], order[-2])]
    commodities += random.randint(0, size, (random.randint(3), 2)).tolist()
    return network(6 * scale, random.randint(0, 12, size).tolist(), links, commodities)


def networks(link_count):
    return st.integers(0, 10**6).map(lambda seed: random_network(seed, link_count))


def brute_force(instance, directed, allowed=lambda links: True):
    """The least cost of a design whose links are `allowed`, or `None`."""
    costs = np.array([*(link.cost for link in instance.links), *instance.relay_costs])
    designs = np.array(list(product(*([1] if cost == 0 else [0, 1] for cost in costs))))
    if not _serves(instance, np.ones(len(costs)), directed, lambda links: True):
        return None
    for design in designs[np.argsort(designs @ costs)].tolist():
        if _serves(instance, design, directed, allowed):
            return float(costs @ design)
    return None


def _serves(instance, design, directed, allowed):
    links = [link for link, built in zip(instance.links, design, strict=False) if built]
    arcs = [(*link.ends, link.length) for link in links]
    arcs += [] if directed else [(v, u, length) for u, v, length in arcs]
    relays = design[len(instance.links) :]

    def reaches(vertex, target, covered, seen):
        """A simple path may not repeat a vertex; a walk need not repeat a state."""
        state = vertex if directed else (vertex, covered)
        if state in seen or covered > instance.reach + 1e-7:
            return False
        covered = 0 if relays[vertex] else covered
        return vertex == target or any(
            reaches(v, target, covered + d, seen | {state}) for u, v, d in arcs if u == vertex
        )

    return allowed(links) and all(reaches(u, v, 0, set()) for u, v in instance.commodities)
