"""The load of the overfilled sectors, as planned and as solved."""

from typing import TYPE_CHECKING

import numpy as np

from branchlab.core.solver import Solution
from branchlab.problems.hotspot.checker import sector_spells
from branchlab.problems.hotspot.instance import Airspace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SECTORS = 6


def _load(spells: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    starts, ends = np.sort(np.reshape(spells, (-1, 2)), axis=0).T
    times = np.unique(np.r_[0, starts, ends])
    return times, np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right")


def sector_loads(airspace: Airspace, solution: Solution, figure: "Figure") -> None:
    from matplotlib.ticker import MaxNLocator

    scheduled = [flight.departure for flight in airspace.flights]
    planned = sector_spells(airspace, scheduled)
    solved = sector_spells(airspace, solution["departures"])
    shown = sorted(airspace.sectors, key=lambda s: s.capacity - _load(planned[s.name])[1].max())
    shown = shown[:_MOST_SECTORS]
    panels = figure.subplots(-(-len(shown) // 2), 2, sharex=True, squeeze=False).ravel()
    for axes, sector in zip(panels, shown, strict=False):
        axes.step(*_load(planned[sector.name]), where="post", color="tab:red", label="planned")
        axes.fill_between(*_load(solved[sector.name]), step="post", alpha=0.5, label="solved")
        axes.axhline(sector.capacity, color="black", linestyle=":", label="capacity")
        axes.set_title(sector.name, fontsize=9)
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    panels[-1].set_visible(len(shown) == len(panels))
    delays = np.subtract(solution["departures"], scheduled)
    figure.suptitle(f"{np.count_nonzero(delays)} flights held for {delays.sum()} minutes in all")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    figure.supxlabel("minute")
    figure.supylabel("flights in the sector")
