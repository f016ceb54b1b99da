"""Verifying departure times from the instance alone."""

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.common.events.checking import price_of_delay, require_room
from branchlab.problems.hotspot.instance import Airspace


def sector_spells(airspace: Airspace, departures: list[int]) -> dict[str, list[tuple[int, int]]]:
    """For each sector, when each of its flights enters and leaves it."""
    spells: dict[str, list[tuple[int, int]]] = {sector.name: [] for sector in airspace.sectors}
    for flight, time in zip(airspace.flights, departures, strict=True):
        for sector, minutes in flight.route:
            spells[sector].append((time, time + minutes))
            time += minutes
    return spells


def delay_cost(airspace: Airspace, solution: Solution) -> float:
    departures, total = solution.get("departures", []), 0.0
    require(len(departures) == len(airspace.flights), "`departures` must list every flight")
    for flight, time in zip(airspace.flights, departures, strict=True):
        delay, most = time - flight.departure, airspace.max_delay
        require(delay >= 0 and time >= (flight.earliest or 0), f"{flight.name} leaves too early")
        require(most is None or delay <= most, f"{flight.name} is held for more than {most}")
        require(flight.latest is None or time <= flight.latest, f"{flight.name} leaves too late")
        total += flight.weight * price_of_delay(airspace.cost, delay)
    spells = sector_spells(airspace, departures)
    for sector in airspace.sectors:
        require_room(f"sector {sector.name}", sector.capacity, spells[sector.name])
    return total
