"""The text files of Cordeau's and Ropke's instances."""

from pathlib import Path

from branchlab.errors import InputError
from branchlab.files.schema import validate
from branchlab.files.text import Line, read_lines
from branchlab.problems.darp.instance import DialARide, Stop
from branchlab.problems.darp.recognition import HEADER_FIELDS, NODE_FIELDS

MOST_VEHICLES = 10_000


def read_cordeau(path: Path) -> DialARide:
    """The header may count requests or their nodes, and the closing depot line may be missing."""
    lines = list(read_lines(path))
    while lines and not lines[0].numeric:
        lines.pop(0)
    if not lines:
        raise InputError(f"{path}: no line of numbers; this is not a dial-a-ride file")
    header, *nodes = lines
    if len(header.words) != HEADER_FIELDS:
        raise header.error(
            "expected five numbers: vehicles, requests, route duration, capacity and ride time"
        )
    stops = [_stop(line, node) for node, line in enumerate(nodes)]
    n, declared = (len(nodes) - 1) // 2, header.integer(1, "the number of requests", minimum=1)
    if declared not in (n, 2 * n):
        raise header.error(
            f"{declared} requests, or pickups and drop-offs, are declared, "
            f"but {len(nodes)} node lines follow"
        )
    if (count := header.integer(0, "the number of vehicles", minimum=1)) > MOST_VEHICLES:
        raise header.error(f"{count} vehicles are more than the limit of {MOST_VEHICLES}")
    for depot in (nodes[0], *nodes[2 * n + 1 :]):
        if depot.integer(4, "the load", minimum=None):
            raise depot.error("this line is the depot's, so its load must be 0; is a line missing?")
    vehicle = {
        "duration": header.number(2, "the route duration"),
        "capacity": header.integer(3, "the capacity"),
    }
    requests = [
        {"pickup": stops[i], "dropoff": stops[n + i], "load": _load(nodes[i], nodes[n + i])}
        for i in range(1, n + 1)
    ]
    document = {
        "start": stops[0],
        "end": stops[(2 * n + 1) % len(stops)],
        "requests": requests,
        "vehicles": [vehicle] * count,
        "ride_time": header.number(4, "the ride time"),
    }
    return validate(DialARide, document, path)


def _stop(line: Line, node: int) -> Stop:
    if len(line.words) != NODE_FIELDS:
        raise line.error(
            "expected seven numbers (node, x, y, service time, load, earliest, latest), "
            f"found {len(line.words)}"
        )
    if line.integer(0, "the node") != node:
        raise line.error(f"expected node {node}, found {line.words[0]}")
    fields = {
        "x": line.number(1, "x", minimum=None),
        "y": line.number(2, "y", minimum=None),
        "service": line.number(3, "the service time"),
        "earliest": line.number(5, "the earliest time"),
        "latest": line.number(6, "the latest time"),
    }
    return validate(Stop, fields, line.place)


def _load(pickup: Line, dropoff: Line) -> int:
    load = pickup.integer(4, "a pickup's load")
    if dropoff.integer(4, "the load", minimum=None) != -load:
        raise dropoff.error(
            f"this is the drop-off of node {pickup.words[0]}, so its load is {-load}"
        )
    return load
