"""The irreducible infeasible subsets (IIS) of an infeasible set, from a test of feasibility.

Every subset of a feasible set has to be feasible.
"""

from collections.abc import Callable, Iterable

Items = frozenset[int]
Feasible = Callable[[Items], bool]


def _reduced(feasible: Feasible, items: Items, order: Iterable[int]) -> Items:
    """Drop each item in turn, if the rest stays infeasible."""
    for item in order:
        if not feasible(items - {item}):
            items -= {item}
    return items


def greedy_iis(feasible: Feasible, items: Items) -> list[Items]:
    """The greedy reduction in ascending and in descending order."""
    orders = sorted(items), sorted(items, reverse=True)
    return list(dict.fromkeys(_reduced(feasible, items, order) for order in orders))


def all_iis(feasible: Feasible, items: Items) -> list[Items]:
    """Every IIS. Any other than a known one lacks one of its items, so branch on the first."""
    found: list[Items] = []
    branches: list[tuple[Items, Items]] = [(items, frozenset())]
    while branches:
        allowed, kept = branches.pop()
        if feasible(allowed):
            continue
        known = [iis for iis in found if iis <= allowed]
        if not known:
            known = [_reduced(feasible, allowed, sorted(allowed))]
            found += known
        choices = min((iis - kept for iis in known), key=len)
        for item in sorted(choices):
            branches.append((allowed - {item}, kept))
            kept |= {item}
    return found


def minimum_iis(feasible: Feasible, items: Items) -> list[Items]:
    """Every IIS of the least size."""
    found = all_iis(feasible, items)
    fewest = min(map(len, found))
    return [iis for iis in found if len(iis) == fewest]
