"""The routes on a map, and each vehicle's load over time."""

from typing import TYPE_CHECKING

import numpy as np

from branchlab.core.solver import Solution
from branchlab.problems.darp.instance import DialARide

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(instance: DialARide, solution: Solution, figure: "Figure") -> None:
    n, stops = len(instance.requests), instance.stops
    points = np.array([(stop.x, stop.y) for stop in stops])
    loads = [request.load for request in instance.requests]
    change = np.r_[0, loads, np.negative(loads), 0]
    plan, day = figure.subplots(1, 2)
    for row, route in enumerate(solution["routes"]):
        tour, colour = np.array(route["tour"]), f"C{row}"
        plan.plot(*points[tour].T, color=colour, linewidth=0.9)
        plan.plot(*points[tour[(tour > 0) & (tour <= n)]].T, "^", color=colour, markersize=5)
        plan.plot(*points[tour[tour > n][:-1]].T, "v", color=colour, markersize=5, fillstyle="none")
        share = change[tour].cumsum() / max(instance.vehicles[route["vehicle"]].capacity, 1)
        day.fill_between(route["times"], row, row + 0.8 * share, step="post", color=colour)
    for request in solution["rejected"]:
        plan.plot(*points[[request, n + request]].T, "x:", color="0.4", linewidth=0.8)
    plan.plot(*points[[0, -1]].T, "ks")
    plan.set(aspect="equal", title=f"{n - len(solution['rejected'])} of {n} requests served")
    labels = [f"vehicle {route['vehicle']}" for route in solution["routes"]]
    day.set_yticks(range(len(labels)), labels)
    day.set(xlabel="time", title="Passengers on board")
