"""The parts that pictures of solutions are made of: networks, tours and Gantt charts.

Each function draws on Matplotlib axes. `points` has the coordinates of each vertex, and further
keywords are Matplotlib's. Names from a file are shown as they are, never read as mathematics.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection, PathCollection

_MOST_LABELS = 150
"""More names than this would hide the picture."""
_MOST_ROW_NAMES = 45


def positions_or_circle(positions: ArrayLike | None, size: int) -> np.ndarray:
    """The instance's own points or, if it has none, `size` points on a circle."""
    if positions is not None:
        return np.array(positions, float)
    angles = np.linspace(0, 2 * np.pi, size, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def positions_from_distances(distances: np.ndarray) -> np.ndarray:
    """Points about as far apart as the matrix says, by classical scaling.

    The shorter direction counts, and an infinite distance counts as the largest finite one.
    """
    apart = np.minimum(distances, distances.T).astype(float)
    np.fill_diagonal(apart, 0)
    squares = np.minimum(apart, apart[np.isfinite(apart)].max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    coordinates = (vectors * np.sqrt(values.clip(0)))[:, ::-1]
    return np.pad(coordinates, ((0, 0), (0, 1)))[:, :2]  # a single point has a single axis


def as_map(axes: "Axes") -> "Axes":
    """The axes with one scale for both directions, and without a frame."""
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def _segments(points: np.ndarray, links: ArrayLike) -> np.ndarray:
    return points[np.array(links, int).reshape(-1, 2)]


def draw_links(
    axes: "Axes", points: np.ndarray, links: ArrayLike, *, aside: float = 0.0, **style: Any
) -> "LineCollection":
    """A line for each pair of vertices; with no pair, the legend gets no entry.

    Lines move `aside` to their right, so that several between two vertices can all be seen.
    """
    from matplotlib.collections import LineCollection

    segments = _segments(points, links)
    along = segments[:, 1] - segments[:, 0]
    across = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    lines = LineCollection(segments + aside * across[:, None], **{"zorder": 1, **style})
    if len(segments):
        axes.add_collection(lines)
        axes.autoscale_view()
    return lines


def draw_arrows(axes: "Axes", points: np.ndarray, arcs: ArrayLike, **style: Any) -> None:
    """An arrow for each `(tail, head)`, which stops short of the head's marker."""
    arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 3, "mutation_scale": 12, **style}
    for tail, head in (segments := _segments(points, arcs)):
        axes.annotate("", head, tail, arrowprops=arrow, zorder=2)
    axes.update_datalim(segments.reshape(-1, 2))
    axes.autoscale_view()


def draw_vertices(
    axes: "Axes", points: np.ndarray, vertices: ArrayLike | None = None, **style: Any
) -> "PathCollection":
    """A marker on each of `vertices`, by default on all; with none, the legend gets no entry."""
    chosen = points if vertices is None else points[np.array(vertices, int)]
    if not len(chosen):
        style.pop("label", None)
    return axes.scatter(*chosen.T, **{"s": 14, "zorder": 3, **style})


def name_vertices(axes: "Axes", points: np.ndarray, names: Iterable[object]) -> None:
    """A name beside each point, unless there are too many."""
    if len(points) <= _MOST_LABELS:
        beside = {"xytext": (5, 5), "textcoords": "offset points", "fontsize": 7}
        for point, name in zip(points, names, strict=True):
            axes.annotate(str(name), point, parse_math=False, zorder=5, **beside)


def draw_tour(axes: "Axes", points: np.ndarray, tour: Sequence[int], **style: Any) -> None:
    """Arrows along the vertices of `tour`, and a square on its first, the depot."""
    draw_arrows(axes, points, np.column_stack([tour[:-1], tour[1:]]), **style)
    draw_vertices(axes, points, tour[:1], s=60, marker="s", color="black", zorder=4)


class Bar(NamedTuple):
    """A stretch of time on one row of a Gantt chart.

    Attributes
    ----------
    colour
        One of Matplotlib's, or the number of a group, such as a job, whose bars look alike.
    height
        As a share of the row.
    text
        Written on the bar, unless there are too many.
    legend
        The bar's kind, for the legend.
    """

    row: int
    start: float
    end: float
    colour: str | int = 0
    height: float = 0.8
    text: str = ""
    legend: str = ""


def draw_gantt(axes: "Axes", rows: Sequence[object], bars: Iterable[Bar]) -> None:
    """The named rows from the top down, with time across. Later bars cover earlier ones."""
    from matplotlib import colormaps

    shown = [bar for bar in bars if bar.end > bar.start]
    groups = [*colormaps["tab20"].colors[::2], *colormaps["tab20"].colors[1::2]]
    colours = [b.colour if isinstance(b.colour, str) else groups[b.colour % 20] for b in shown]
    places = np.reshape([(b.row, b.end - b.start, b.height, b.start) for b in shown], (-1, 4))
    patches = axes.barh(*places.T, color=colours, edgecolor="white", linewidth=0.5)
    if len(written := [bar for bar in shown if bar.text]) <= _MOST_LABELS:
        centred = {"ha": "center", "va": "center", "fontsize": 7, "parse_math": False}
        for bar in written:
            axes.text((bar.start + bar.end) / 2, bar.row, bar.text, **centred)
    if kinds := {b.legend: patch for b, patch in zip(shown, patches, strict=True) if b.legend}:
        axes.legend(kinds.values(), kinds.keys(), loc="upper right", fontsize=8)
    named = range(0, len(rows), 1 + len(rows) // _MOST_ROW_NAMES)
    size = 9 if len(rows) <= 20 else 7
    axes.set_yticks(named, [str(rows[row]) for row in named], fontsize=size, parse_math=False)
    axes.set(xlabel="time", ylim=(max(len(rows), 1) - 0.4, -0.6))
