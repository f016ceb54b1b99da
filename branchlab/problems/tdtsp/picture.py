"""A tour on its map, beside its timeline."""

from typing import TYPE_CHECKING, Any

import numpy as np

from branchlab.core.solver import Solution
from branchlab.problems.tdtsp.checker import Leg, drive
from branchlab.problems.tdtsp.graph.network import build_network, duration_range
from branchlab.problems.tdtsp.instance import Tdtsp

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRAVEL, _WAIT, _SERVICE, _WINDOW = "#2a6fb0", "#e8a33d", "#3a9a5b", "#dddddd"


def _layout(instance: Tdtsp) -> np.ndarray:
    """Points whose distances resemble the least travel times (classical scaling)."""
    times = duration_range(build_network(instance))[0]
    times = np.minimum(times, times.T)
    times = np.nan_to_num(times, posinf=np.nan_to_num(times, posinf=0).max())
    np.fill_diagonal(times, 0)
    centring = np.eye(len(times)) - 1 / len(times)
    values, vectors = np.linalg.eigh(-centring @ times**2 @ centring)
    points = np.zeros((instance.size, 2))
    points[[instance.depot, *instance.customers]] = (vectors * np.sqrt(values.clip(0)))[:, -2:]
    points[instance.terminus] = points[instance.depot]
    return points


def _draw_map(axes: Any, instance: Tdtsp, tour: list[int]) -> None:
    points = _layout(instance) if instance.points is None else instance.points
    path = points[tour]
    style = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004, "color": _TRAVEL}
    axes.quiver(*path[:-1].T, *np.diff(path, axis=0).T, **style)
    axes.scatter(*path.T, s=14, color="black", zorder=3)
    axes.scatter(*path[0], s=70, marker="s", color="crimson", zorder=4)
    for vertex in tour[:-1]:
        text = {"xytext": (4, 4), "textcoords": "offset points", "fontsize": 7}
        axes.annotate(instance.label(vertex), points[vertex], parse_math=False, **text)
    axes.set(aspect="equal", xticks=[], yticks=[])
    axes.set_title("Tour" if instance.points is not None else "Tour, laid out by travel time")


def _draw_timeline(axes: Any, instance: Tdtsp, legs: list[Leg]) -> None:
    rows, vertices = np.arange(len(legs)), [leg.vertex for leg in legs]
    left, arrived, began = np.array([(x.departure, x.arrival, x.service_start) for x in legs]).T
    if instance.windows is not None:
        opens, closes = instance.windows[vertices].clip(instance.start, began[-1]).T
        axes.barh(rows, closes - opens, 0.9, opens, color=_WINDOW, label="window")
    phases = (
        ("travel", _TRAVEL, left, arrived),
        ("wait", _WAIT, arrived, began),
        ("service", _SERVICE, began, np.append(left[1:], began[-1])),
    )
    for name, colour, begin, end in phases:
        if (end > begin).any():
            axes.barh(rows, end - begin, 0.5, begin, color=colour, label=name)
    axes.set_yticks(rows, map(instance.label, vertices), fontsize=7, parse_math=False)
    axes.invert_yaxis()
    axes.set(xlabel="time", title=f"Timeline: makespan {began[-1] - instance.start:g}")
    if axes.patches:
        axes.legend(loc="upper right", fontsize=8)


def draw(instance: Tdtsp, solution: Solution, figure: "Figure") -> None:
    legs = drive(instance, solution)
    map_axes, time_axes = figure.subplots(1, 2)
    _draw_map(map_axes, instance, solution["tour"])
    if legs:
        _draw_timeline(time_axes, instance, legs)
