"""The files of the Transportation Networks collection: links, and node coordinates."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from branchlab.errors import InputError
from branchlab.files.documents import read_json
from branchlab.files.text import Line, read_lines, suffix
from branchlab.problems.diversion.instance import Name, RoadNetwork

_METADATA = re.compile(r"<([^>]*)>(.*)")


def _lines(path: Path) -> Iterator[Line]:
    """The lines that say something, without the `;` that ends a record and what follows it."""
    for line in read_lines(path, comment="~"):
        if not line.text.startswith("#") and (words := line.text.partition(";")[0].split()):
            yield replace(line, words=words)


def read_network(path: Path) -> RoadNetwork:
    """A `*_net.tntp` file, of whose links only the tail, head and capacity matter here."""
    metadata: dict[str, Line] = {}
    links: list[Line] = []
    for line in _lines(path):
        if entry := _METADATA.match(line.text):
            metadata[entry[1].strip().upper()] = replace(line, words=entry[2].split())
        elif line.numeric or links:
            links.append(line)
    if "NUMBER OF LINKS" not in metadata:
        raise InputError(f"{path}: no <NUMBER OF LINKS> line; a TNTP *_net.tntp file has one")
    if links and len(links[-1].words) < min(4, len(links[0].words)):
        raise links[-1].error("the last link is cut short")
    roads = [
        (line.integer(0, "the tail"), line.integer(1, "the head"), line.number(2, "the capacity"))
        for line in links
    ]
    declared = metadata["NUMBER OF LINKS"]
    if (count := declared.integer(0, "the number of links", minimum=1)) != len(roads):
        raise declared.error(f"{count} links are declared, but the file has {len(roads)}")
    through = metadata.get("FIRST THRU NODE")
    first = through.integer(0, "the first thru node") if through else 1
    return RoadNetwork.from_roads(roads, (v for road in roads for v in road[:2] if 0 < v < first))


def read_positions(path: Path) -> dict[Name, tuple[float, float]]:
    """A `*_node.tntp` file, or GeoJSON points that have the property `id`."""
    if suffix(path) in (".geojson", ".json"):
        return _read_points(path)
    return {
        line.integer(0, "the node"): (
            line.number(1, "x", minimum=None),
            line.number(2, "y", minimum=None),
        )
        for line in _lines(path)
        if line.numeric
    }


def _read_points(path: Path) -> dict[Name, tuple[float, float]]:
    features = read_json(path).get("features")
    if not isinstance(features, list):
        raise InputError(f"{path}: expected a GeoJSON collection with a list of features")
    positions = {}
    for index, feature in enumerate(features):
        try:
            x, y, *_ = map(float, feature["geometry"]["coordinates"])
            positions[feature["properties"]["id"]] = (x, y)
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path}: features[{index}] is not a point with an id") from None
    return positions
