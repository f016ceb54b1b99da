"""Draw the README's picture from the table of docs/results/public.md.

python -m manual.headline
"""

import re
from pathlib import Path
from typing import NamedTuple

from branchlab.files.figures import new_figure, save_figure

DOCS = Path(__file__).parents[1] / "docs"
_NUMBER = re.compile(r"\d+\.\d+")


class Gain(NamedTuple):
    family: str
    whole: float
    low: float
    high: float
    over_highs: float


def gains(page: str) -> list[Gain]:
    table = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith("|")]
    whole, highs = (
        next(place for place, heading in enumerate(table[0]) if words in heading)
        for words in ("over untouched", "over HiGHS")
    )
    return [
        Gain(
            row[0].partition(", ")[2],
            *map(float, _NUMBER.findall(row[whole])),
            float(_NUMBER.findall(row[highs])[0]),
        )
        for row in table
        if row[0].startswith("`")
    ]


def draw(found: list[Gain], path: Path) -> None:
    figure = new_figure(7.5, 2.7)
    axes, names = figure.subplots(), [gain.family for gain in found]
    whole = [gain.whole for gain in found]
    ends = [[g.whole - g.low for g in found], [g.high - g.whole for g in found]]
    axes.barh(names, whole, 0.6, color="#0072b2", label="tuned SCIP")
    highs = [gain.whole / gain.over_highs for gain in found]
    axes.plot(highs, names, "D", color="#e69f00", label="HiGHS")
    axes.errorbar(whole, names, xerr=ends, fmt="none", color="#333", label="95% interval")
    axes.axvline(1, color="#333", linestyle=":", label="untouched SCIP")
    axes.set_xlabel("times as fast as untouched SCIP, on unseen files")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right", fontsize=9)
    save_figure(figure, path)


if __name__ == "__main__":
    draw(gains((DOCS / "results" / "public.md").read_text()), DOCS / "pictures" / "headline.png")
