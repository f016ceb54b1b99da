"""A tour on its map, beside its timeline."""

from typing import TYPE_CHECKING, Any

import numpy as np

from branchlab.core.solver import Solution
from branchlab.problems.common import drawing
from branchlab.problems.common.drawing import Bar
from branchlab.problems.tdtsp.checker import Leg, drive
from branchlab.problems.tdtsp.graph.network import build_network, duration_range
from branchlab.problems.tdtsp.instance import Tdtsp

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRAVEL, _WAIT, _SERVICE, _WINDOW = "#2a6fb0", "#e8a33d", "#3a9a5b", "#dddddd"


def _layout(instance: Tdtsp) -> np.ndarray:
    """Points whose distances resemble the least travel times."""
    times = duration_range(build_network(instance))[0]
    points = np.zeros((instance.size, 2))
    points[[instance.depot, *instance.customers]] = drawing.positions_from_distances(times)
    points[instance.terminus] = points[instance.depot]
    return points


def _draw_map(axes: Any, instance: Tdtsp, tour: list[int]) -> None:
    points = _layout(instance) if instance.points is None else instance.points
    stops = tour[:-1]
    drawing.draw_tour(drawing.as_map(axes), points, tour, color=_TRAVEL)
    drawing.draw_vertices(axes, points, tour, color="black")
    drawing.name_vertices(axes, points[stops], map(instance.label, stops))
    axes.set_title("Tour" if instance.points is not None else "Tour, laid out by travel time")


def _draw_timeline(axes: Any, instance: Tdtsp, legs: list[Leg]) -> None:
    back, bars = legs[-1].service_start, []
    leaves = [*(leg.departure for leg in legs[1:]), back]
    for row, (leg, left) in enumerate(zip(legs, leaves, strict=True)):
        if instance.windows is not None:
            opens, closes = instance.windows[leg.vertex].clip(instance.start, back)
            bars.append(Bar(row, opens, closes, _WINDOW, 0.9, legend="window"))
        bars += [
            Bar(row, leg.departure, leg.arrival, _TRAVEL, 0.5, legend="travel"),
            Bar(row, leg.arrival, leg.service_start, _WAIT, 0.5, legend="wait"),
            Bar(row, leg.service_start, left, _SERVICE, 0.5, legend="service"),
        ]
    drawing.draw_gantt(axes, [instance.label(leg.vertex) for leg in legs], bars)
    axes.set_title(f"Timeline: makespan {back - instance.start:g}")


def draw(instance: Tdtsp, solution: Solution, figure: "Figure") -> None:
    legs = drive(instance, solution)
    map_axes, time_axes = figure.subplots(1, 2)
    _draw_map(map_axes, instance, solution["tour"])
    if legs:
        _draw_timeline(time_axes, instance, legs)
