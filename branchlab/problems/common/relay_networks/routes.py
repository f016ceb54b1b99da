"""The cheapest route with relays between two vertices, by label setting.

A route is an array of steps: arcs, and `RELAY` where the signal is regenerated.
"""

import heapq
from itertools import pairwise

import numpy as np

from branchlab.jit import kernel
from branchlab.problems.common.relay_networks.graph import RelayGraph

RELAY = -1


@kernel
def _cheapest_route(
    first: np.ndarray,
    order: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    links: np.ndarray,
    link_prices: np.ndarray,
    relay_prices: np.ndarray,
    slack: np.ndarray,
    source: int,
    target: int,
    limit: float,
    simple: bool,
) -> list[int]:
    """The steps, last first, of the cheapest route that costs less than `limit`, or none.

    Labels leave the queue by cost, so one counts only if it has come less far since its last
    relay than all earlier ones at its vertex. `slack` bounds that distance at each vertex.
    """
    shortest = np.full(len(slack), np.inf)
    queue = [(0.0, 0.0, source, 0, RELAY)]
    parents, steps, route = [0][:0], [0][:0], [0][:0]
    while queue:
        cost, covered, vertex, parent, step = heapq.heappop(queue)
        if covered >= shortest[vertex]:
            continue
        shortest[vertex], label = covered, len(steps)
        parents.append(parent)
        steps.append(step)
        if vertex == target:
            while label > 0:
                route.append(steps[label])
                label = parents[label]
            break
        if cost + relay_prices[vertex] < limit:
            heapq.heappush(queue, (cost + relay_prices[vertex], 0.0, vertex, label, RELAY))
        for slot in range(first[vertex], first[vertex + 1]):
            arc = order[slot]
            head, further, price = heads[arc], covered + lengths[arc], link_prices[links[arc]]
            if further > slack[head] or further >= shortest[head]:
                continue
            # Only a route that has been at the head before can revisit it, or reuse the link.
            earlier = label if shortest[head] < np.inf else 0
            while earlier > 0:
                taken, earlier = steps[earlier], parents[earlier]
                if taken != RELAY and simple and heads[taken] == head:
                    price = np.inf
                elif taken != RELAY and not simple and links[taken] == links[arc]:
                    price = 0.0
            if cost + price < limit:
                heapq.heappush(queue, (cost + price, further, head, label, arc))
    return route


def cheapest_route(
    graph: RelayGraph,
    prices: np.ndarray,
    source: int,
    target: int,
    *,
    limit: float = np.inf,
    to_go: np.ndarray | None = None,
) -> np.ndarray | None:
    """A cheap route under `prices` for the items, of which an infinite one forbids its item.

    Where relays are forbidden the route is the cheapest path within reach. Otherwise it may cost
    more than the best, since labels are compared without regard to the links and vertices that
    they have used. In an undirected network a route is found whenever there is one.

    Parameters
    ----------
    limit
        Only a route that costs less is of interest.
    to_go
        For a search without relays: each vertex's distance to the target.
    """
    slack = graph.reach - (np.zeros(graph.size) if to_go is None else to_go)
    steps = _cheapest_route(
        graph.leaving.first,
        graph.leaving.order,
        graph.heads,
        graph.lengths,
        graph.links,
        prices[: graph.link_count],
        prices[graph.link_count :],
        slack,
        int(source),
        int(target),
        float(limit),
        graph.directed,
    )
    return np.array(steps[::-1]) if steps else None


def items_of(graph: RelayGraph, route: np.ndarray) -> set[int]:
    """The links and relays that a route needs."""
    return {
        graph.link_count + graph.heads.item(before) if step == RELAY else graph.links.item(step)
        for before, step in pairwise([RELAY, *route.tolist()])
    }


def vertices_of(graph: RelayGraph, route: np.ndarray) -> list[int]:
    return [int(graph.tails[route[0]]), *graph.heads[route[route != RELAY]].tolist()]
