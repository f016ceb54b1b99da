"""Iterative refinement against the full and the compact models of tsptw, dcmst and buckets.

Each ladder grows its instances until the reference, its first formulation, runs out of time. Any
other formulation leaves the ladder at its first time-out. Times are geometric means. Instances
that the shared preprocessing and first heuristic settle are passed over: no model is built there.
"""

import argparse
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

from harness import geometric_mean, print_header, print_row

import branchlab

LADDERS: dict[str, tuple[str, list[str], list[dict[str, int]]]] = {
    "tsptw": (
        "tsptw",
        ["layered", "ira", "one-tree"],
        [{"customers": n, "width": 60} for n in (20, 30, 40, 50, 60, 80, 100)],
    ),
    "big-m": (
        "tsptw",
        ["compact", "ira", "labels"],
        [{"customers": n, "width": 60} for n in (30, 40, 50, 60, 80, 100)],
    ),
    "dcmst": (
        "dcmst",
        ["layered", "ira", "one-tree", "compact"],
        [{"vertices": n} for n in (9, 11, 13, 16, 21, 31)],
    ),
    "slots": (
        "buckets",
        ["time-indexed", "itbra", "one-tree", "disjunctive"],
        [{"activities": 15, "longest": p} for p in (50, 100, 200, 500, 1000, 2000, 5000)],
    ),
    "events": (
        "buckets",
        ["events", "itbra", "one-tree", "disjunctive"],
        [{"activities": n, "outages": 0} for n in (10, 15, 20, 30)],
    ),
}


def open_instances(problem: str, size: dict[str, int]) -> Iterator[Any]:
    formulation = "disjunctive" if problem == "buckets" else "compact"
    for seed in count():
        instance = branchlab.generate(problem, seed, **size)
        stop = {"limits/totalnodes": 0, "presolving/maxrounds": 0}
        start = branchlab.solve(instance, problem=problem, formulation=formulation, settings=stop)
        if start.status != "optimal":
            yield instance


def seconds_of(
    problem: str, formulation: str, instances: list[Any], limit: float, optima: dict[int, float]
) -> float | None:
    """`None` at the first time-out. Each optimum has to equal the one that is known."""
    seconds = []
    for k, instance in enumerate(instances):
        run = branchlab.solve(instance, problem=problem, formulation=formulation, time_limit=limit)
        if run.status != "optimal":
            return None
        if optima.setdefault(k, run.objective) != run.objective:
            raise branchlab.Disagreement(f"{formulation}: {run.objective} against {optima[k]}")
        seconds.append(run.seconds)
    return geometric_mean(seconds)


def climb(name: str, options: argparse.Namespace) -> None:
    problem, formulations, sizes = LADDERS[name]
    reference, main = formulations[:2]
    print_header([name, *formulations, f"{reference} / {main}"])
    running = formulations
    for size in sizes[options.first :]:
        instances = list(islice(open_instances(problem, size), options.instances))
        optima: dict[int, float] = {}
        times = {f: seconds_of(problem, f, instances, options.time_limit, optima) for f in running}
        ended = {f: seconds for f, seconds in times.items() if seconds is not None}
        cells = {f: f"{ended[f]:.3f}" if f in ended else "time-out" for f in running}
        ratio = f"{ended[reference] / ended[main]:.1f}" if {reference, main} <= set(ended) else ""
        label = " ".join(f"{key}={value}" for key, value in size.items())
        print_row(label, *(cells.get(f, "") for f in formulations), ratio)
        if reference not in (running := list(ended)):
            return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ladders", nargs="*", help=f"of {', '.join(LADDERS)}; by default all")
    parser.add_argument("--instances", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--first", type=int, default=0, help="pass over this many sizes")
    arguments = parser.parse_args()
    for ladder in arguments.ladders or LADDERS:
        climb(ladder, arguments)
        print()
