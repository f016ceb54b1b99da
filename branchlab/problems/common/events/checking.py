"""What the traffic checkers share. No formulation uses any of it."""

from collections.abc import Iterable

from branchlab.core.problem import require
from branchlab.problems.common.events.costs import DelayCost


def price_of_delay(cost: DelayCost, delay: float) -> float:
    if cost.kind == "linear":
        return max(delay, 0)
    bands = zip(cost.delays, [*cost.delays[1:], delay], cost.values, strict=True)
    if cost.kind == "convex":
        return sum(rate * max(min(delay, end) - start, 0) for start, end, rate in bands)
    return max((value for start, _, value in bands if delay > start), default=0)


def require_room(place: str, capacity: int, spells: Iterable[tuple[float, float]]) -> None:
    """No more than `capacity` of the spells `[start, end)` share a moment."""
    present = 0
    for time, change in sorted(c for start, end in spells for c in ((start, 1), (end, -1))):
        present += change
        require(present <= capacity, f"{place} holds more than {capacity} at time {time}")
