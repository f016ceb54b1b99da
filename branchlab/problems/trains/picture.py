"""The train graph: time across, and the stations up the side."""

from typing import TYPE_CHECKING

import numpy as np

from branchlab.core.solver import Solution
from branchlab.problems.trains.instance import Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def train_graph(line: Line, solution: Solution, figure: "Figure") -> None:
    axes = figure.subplots()
    for train, calls in zip(line.trains, solution["timetable"], strict=True):
        way = line.way(train)
        colour = "tab:blue" if train.passenger else "tab:red" if train.long else "tab:green"
        axes.plot(np.ravel(calls), np.repeat(way, 2), color=colour)
        axes.plot([train.release, calls[0][0]], [way[0]] * 2, ":", color=colour, linewidth=3)
        side = "top" if way.step > 0 else "bottom"
        axes.text(calls[0][0], way[0], train.name, color=colour, fontsize=8, ha="center", va=side)
    labels = [f"{station.name} ({station.tracks})" for station in line.stations]
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel="time", ylabel="station (tracks)")
    axes.set_title(
        "passenger trains blue, long trains red, others green; dotted: held before entry"
    )
    axes.grid(axis="y", alpha=0.4)
