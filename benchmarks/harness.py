"""What the benchmark scripts share: the data folder, means and tables."""

import csv
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np


def data_folder(name: str) -> Path:
    """A folder of third-party instances, under `BRANCHLAB_DATA`."""
    root = os.environ.get("BRANCHLAB_DATA", Path(__file__).parents[2] / "shared" / "data")
    folder = Path(root) / name
    if not folder.is_dir():
        sys.exit(f"{folder} is missing; set BRANCHLAB_DATA to the folder that holds {name}/")
    return folder


def listed_values(folder: Path, name: str = "optima.csv") -> list[dict[str, str]]:
    with (folder / name).open(newline="") as stream:
        return list(csv.DictReader(stream))


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    return float(np.exp(np.mean(np.log(np.fromiter(values, float) + shift))) - shift)


def print_row(*cells: object) -> None:
    """One row of a Markdown table, printed at once so that a stopped run keeps its rows."""
    texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def print_header(titles: Sequence[str]) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))
