"""The routes on a map, and each vehicle's load over time."""

from typing import TYPE_CHECKING

import numpy as np

from branchlab.core.solver import Solution
from branchlab.problems.common import drawing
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
        drawing.draw_tour(plan, points, route["tour"], color=colour, linewidth=0.9)
        pickups, dropoffs = tour[(tour > 0) & (tour <= n)], tour[tour > n][:-1]
        drawing.draw_vertices(plan, points, pickups, s=25, marker="^", color=colour)
        drawing.draw_vertices(plan, points, dropoffs, s=25, marker="v", c="white", ec=colour)
        share = change[tour].cumsum() / max(instance.vehicles[route["vehicle"]].capacity, 1)
        day.fill_between(route["times"], row, row + 0.8 * share, step="post", color=colour)
    rejected = [(request, n + request) for request in solution["rejected"]]
    drawing.draw_links(plan, points, rejected, color="0.4", linestyle=":", linewidth=0.8)
    drawing.draw_vertices(plan, points, np.ravel(rejected), s=30, marker="x", color="0.4")
    drawing.draw_vertices(plan, points, [0, -1], s=60, marker="s", color="black")
    plan.set(aspect="equal", title=f"{n - len(solution['rejected'])} of {n} requests served")
    labels = [f"vehicle {route['vehicle']}" for route in solution["routes"]]
    day.set_yticks(range(len(labels)), labels)
    day.set(xlabel="time", title="Passengers on board")
