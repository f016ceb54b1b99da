"""TSPLIB files of type TSP and ATSP (Reinelt, 1991): the static case."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from branchlab.algorithms.budget import require_memory
from branchlab.errors import InputError, unknown
from branchlab.files.text import Line, read_lines
from branchlab.problems.tdtsp.formats.arrays import require_times
from branchlab.problems.tdtsp.instance import Curves, Tdtsp

_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")
_KEYWORD = re.compile(r"([A-Za-z_]{3,})\s*:?\s*(.*)")
_EARTH_RADIUS, _PI = 6378.388, 3.141592
"""As TSPLIB defines them; its optima hold only with these digits."""


def _nearest(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def _lengths(points: np.ndarray, order: float = 2) -> np.ndarray:
    return np.linalg.norm(points[:, None] - points, order, axis=2)


def _geographic(points: np.ndarray) -> np.ndarray:
    """Coordinates are degrees, with minutes after the point."""
    degrees = np.trunc(points)
    latitude, longitude = (_PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, together = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    return np.floor(_EARTH_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)


def _pseudo_euclidean(points: np.ndarray) -> np.ndarray:
    return np.ceil(np.sqrt(((points[:, None] - points) ** 2).sum(axis=2) / 10))


_METRICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    **dict.fromkeys(("EUC_2D", "EUC_3D"), lambda points: _nearest(_lengths(points))),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), lambda points: _nearest(_lengths(points, 1))),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), lambda points: _nearest(_lengths(points, np.inf))),
    "CEIL_2D": lambda points: np.ceil(_lengths(points)),
    "GEO": _geographic,
    "ATT": _pseudo_euclidean,
}
_TRIANGLES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), np.less),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), np.greater),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), np.less_equal),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), np.greater_equal),
}
"""Which (row, column) pairs a format lists, row by row."""


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.keys: dict[str, Line] = {}
        self.sections: dict[str, list[Line]] = {}
        section = None
        for line in read_lines(path):
            keyword = _KEYWORD.fullmatch(line.text)
            key = keyword[1].upper() if keyword else ""
            if key == "EOF":
                break
            if keyword and key in _SECTIONS:
                section = self.sections.setdefault(key, [])
                section.extend(
                    [Line(line.place, keyword[2], keyword[2].split())] * bool(keyword[2])
                )
            elif key.endswith("_SECTION"):
                raise line.error(f"{key} is not supported")
            elif keyword and (section is None or ":" in line.text):
                self.keys[key] = Line(line.place, keyword[2], keyword[2].split())
            elif section is not None:
                section.append(line)

    def word(self, key: str, known: list[str], default: str | None = None) -> str:
        line = self.keys.get(key)
        if line is None and default is not None:
            return default
        if line is None or not line.words:
            raise InputError(f"{self.path}: {key} is missing")
        if line.words[0].upper() not in known:
            raise line.error(str(unknown(key, line.words[0], known)))
        return line.words[0].upper()

    def section(self, name: str) -> list[Line]:
        if name not in self.sections:
            raise InputError(f"{self.path}: {name} is missing")
        return self.sections[name]

    def points(self, name: str, size: int, axes: int) -> np.ndarray:
        points = np.full((size, axes), np.nan)
        for line in self.section(name):
            node = line.integer(0, "the node's number", minimum=1)
            if node > size or not np.isnan(points[node - 1, 0]):
                raise line.error(f"node {node} is listed twice, or is beyond DIMENSION {size}")
            if len(line.words) > 1 + axes:
                raise line.error(f"expected a node's number and {axes} coordinates")
            points[node - 1] = [
                line.number(1 + k, "a coordinate", minimum=None) for k in range(axes)
            ]
        if len(absent := np.flatnonzero(np.isnan(points[:, 0]))):
            raise InputError(f"{self.path}: {name} lacks node {absent[0] + 1}")
        return points

    def matrix(self, size: int) -> np.ndarray:
        layout = self.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        triangle = size * (size + 1 if "DIAG" in layout else size - 1) // 2
        expected = triangle if layout in _TRIANGLES else size * size
        entries = [
            (line, k)
            for line in self.section("EDGE_WEIGHT_SECTION")
            for k in range(len(line.words))
        ]
        if len(entries) != expected:
            raise InputError(
                f"{self.path}: EDGE_WEIGHT_SECTION has {len(entries)} numbers, but {layout} with "
                f"DIMENSION {size} takes {expected}"
            )
        rows, columns = np.indices((size, size))
        listed = _TRIANGLES[layout](rows, columns) if layout in _TRIANGLES else rows >= 0
        weights, fillers = np.zeros((size, size)), (rows == columns)[listed]
        weights[listed] = [
            0 if filler else line.number(k, "an edge weight")
            for (line, k), filler in zip(entries, fillers, strict=True)
        ]
        return weights + weights.T if layout in _TRIANGLES else weights


def read_tsplib(path: Path) -> Tdtsp:
    file = _File(path)
    file.word("TYPE", ["TSP", "ATSP"], default="TSP")
    if "DIMENSION" not in file.keys:
        raise InputError(f"{path}: DIMENSION is missing")
    size = file.keys["DIMENSION"].integer(0, "DIMENSION", minimum=1)
    require_memory(100 * size * size, f"{path}: an instance of {size} vertices")
    kind = file.word("EDGE_WEIGHT_TYPE", ["EXPLICIT", *_METRICS])
    if kind == "EXPLICIT":
        drawn = "DISPLAY_DATA_SECTION" in file.sections
        points = file.points("DISPLAY_DATA_SECTION", size, 2) if drawn else None
        weights = file.matrix(size)
    else:
        points = file.points("NODE_COORD_SECTION", size, 3 if kind.endswith("3D") else 2)
        require_times(np.abs(points), f"{path}: the size of coordinate ")
        weights = _METRICS[kind](points)
        points = points[:, ::-1] if kind == "GEO" else points[:, :2]
    require_times(weights, f"{path}: edge weight ")
    return Tdtsp(Curves.from_samples(weights[:, :, None]), path.name.split(".")[0], points=points)
