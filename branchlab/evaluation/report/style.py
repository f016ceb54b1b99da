"""How the report's figures look."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from branchlab.files.figures import new_figure

# Okabe and Ito's colours for colour-blind readers; the dashes tell lines apart in grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a4fa3")
GREY = "#4d4d4d"
NARROW, WIDE = 4.6, 9.5
"""Inches: half of the page, and all of it."""
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1)), (0, (5, 1.5, 1, 1.5)))
_LONGEST_LABEL = 60

_SETTINGS = {
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "svg.fonttype": "none",
    "svg.hashsalt": "branchlab",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and rendered in here, whatever the user's own matplotlib settings."""
    from matplotlib import style

    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page uses the browser's fonts
        yield


def label(name: str, width: int = 30) -> str:
    """A user's name as it fits into a figure."""
    text = "".join(c if c.isprintable() else " " for c in name)
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL // 2]}…{text[-_LONGEST_LABEL // 2 :]}"
    lines = textwrap.wrap(text.replace("+", "+ "), width, break_on_hyphens=False)
    return text if len(text) <= width else "\n".join(lines).replace("+ ", "+")


def line_styles(methods: Sequence[str], baseline: str) -> dict[str, dict[str, Any]]:
    others = [method for method in methods if method != baseline]
    styles: dict[str, dict[str, Any]] = {baseline: {"color": GREY, "linestyle": "-"}}
    for index, method in enumerate(others):
        dashes = _DASHES[(index + 1) % len(_DASHES)]
        styles[method] = {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}
    return styles


def single_panel(methods: int) -> Any:
    """Axes with room below for a legend of `methods` entries."""
    return new_figure(NARROW, 2.9 + 0.19 * math.ceil(methods / 2)).subplots()


def panels(count: int, height: float, most_columns: int = 4) -> list[Any]:
    columns = math.ceil(count / math.ceil(count / most_columns))
    rows = math.ceil(count / columns)
    figure = new_figure(WIDE if columns > 2 else NARROW, height * rows + 0.3)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def legend(figure: Any, handles: dict[str, Any], columns: int = 2) -> None:
    if handles:
        labels = [label(name) for name in handles]
        figure.legend(list(handles.values()), labels, loc="outside lower center", ncols=columns)


def log_axis(axes: Any, which: str, low: float, high: float) -> None:
    """A logarithmic `x` or `y` axis whose ticks are plain numbers."""
    from matplotlib import ticker

    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis, decades = getattr(axes, f"{which}axis"), math.log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(ticker.MaxNLocator(5))
    else:
        steps = (1, 2, 5) if decades < 1.7 else (1, 3) if decades < 3 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(ticker.NullLocator())
