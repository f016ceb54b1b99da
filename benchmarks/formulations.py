"""Compare any family's formulations, on generated instances or on files with listed optima.

    python benchmarks/formulations.py trains
    python benchmarks/formulations.py darp --methods compact benders "benders cuts=aIIS" \\
        --size requests=12,16,20 vehicles=2
    python benchmarks/formulations.py jobshop --listed makespan --methods propagation

Times are geometric means, and an unfinished run counts at the limit. The first method is the
reference. The run fails if two methods, or a method and a listed value, contradict each other.
"""

import argparse
import math
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, product
from typing import Any

from harness import data_folder, geometric_mean, listed_values, print_header, print_row

import branchlab as bl
from branchlab.cli.options import parse_assignments

_RELATIVE_SLACK = 1e-5
_MOST_SEEDS = 1000
"""Tried for each size, in search of instances that are not settled at once."""


@dataclass(frozen=True)
class Instance:
    """`source` is a file or an object, and `listed` its optimum or `infeasible`."""

    name: str
    source: Any
    listed: str | None = None


Group = tuple[str, list[Instance]]


def solve(source: Any, method: str, options: argparse.Namespace, **more: Any) -> bl.Result:
    formulation, *own = method.split()
    return bl.solve(
        source,
        problem=options.problem,
        formulation=formulation,
        settings=parse_assignments([*options.set, *own]) | more,
        time_limit=options.time_limit,
    )


def sizes(assignments: Sequence[str]) -> Iterator[list[str]]:
    """`n=1,2 m=3` stands for `n=1 m=3` and `n=2 m=3`. A comma in brackets belongs to a list."""
    choices = [
        [f"{key}={value}" for value in re.split(r",(?![^\[]*\])", values)]
        for key, _, values in (assignment.partition("=") for assignment in assignments)
    ]
    return map(list, product(*choices))


def is_open(source: Any, options: argparse.Namespace) -> bool:
    """Whether the family's own preprocessing and first heuristic leave work for SCIP."""
    stop = {"limits/totalnodes": 0, "presolving/maxrounds": 0}
    return solve(source, options.open_for, options, **stop).status not in ("optimal", "infeasible")


def generated(options: argparse.Namespace) -> Iterator[Group]:
    for size in (size for assignments in options.size or [[]] for size in sizes(assignments)):
        keys, first = parse_assignments(size), options.first_seed
        made = (
            Instance(f"seed {seed}", bl.generate(options.problem, seed, **keys))
            for seed in range(first, first + max(_MOST_SEEDS, options.instances))
        )
        wanted = (i for i in made if not options.open_for or is_open(i.source, options))
        yield " ".join(size) or "default size", list(islice(wanted, options.instances))


def listed(options: argparse.Namespace) -> Iterator[Group]:
    """A group for each subfolder, or for each file where there are none."""
    folder = data_folder(options.data or options.problem)
    rows = [row for row in listed_values(folder) if row["objective"] == options.listed]
    if not rows:
        sys.exit(f"{folder / 'optima.csv'} has no objective '{options.listed}'")
    proved = (row for row in rows if row.get("proved", "true") == "true")
    for name, group in groupby(proved, lambda row: row["file"].partition("/")[0]):
        yield name, [Instance(row["file"], folder / row["file"], row["value"]) for row in group]


def direction(results: Sequence[bl.Result]) -> int:
    """1 for a minimum and -1 for a maximum, or 0 if no run ever showed a gap."""
    points = (point for r in results for point in [*r.trace, (0, r.objective, r.bound)])
    gaps = [value - bound for _, value, bound in points if value is not None and bound is not None]
    widest = max(gaps, key=abs, default=0.0)
    return 0 if abs(widest) < _RELATIVE_SLACK else 1 if widest > 0 else -1


def claim(result: bl.Result, sense: int) -> tuple[float, float]:
    """The interval in which a run says that the optimum lies."""
    if result.objective is not None and result.bound is not None:
        return min(result.objective, result.bound), max(result.objective, result.bound)
    low, high = (result.bound, result.objective)[::sense] if sense else (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high


def contradict(results: Sequence[bl.Result], value: str | None, rounding: float = 0.0) -> bool:
    """Whether no optimum fits all runs of an instance, and its listed value."""
    if value == "infeasible" or any(r.status == "infeasible" for r in results):
        return value not in (None, "infeasible") or any(r.objective is not None for r in results)
    sense = direction(results)
    claims = [claim(result, sense) for result in results]
    if value is not None:
        claims.append((float(value) - rounding, float(value) + rounding))
    low, high = max(low for low, _ in claims), min(high for _, high in claims)
    return low > high + _RELATIVE_SLACK * max(1.0, abs(high))


def compare(name: str, instances: list[Instance], options: argparse.Namespace) -> None:
    table: list[list[bl.Result]] = []
    means = []
    for method in options.methods:
        table.append(results := [solve(i.source, method, options) for i in instances])
        seconds = [options.time_limit if r.status == "time_limit" else r.seconds for r in results]
        means.append(geometric_mean(seconds, options.shift))
        proved = sum(r.status in ("optimal", "infeasible") for r in results)
        print_row(
            name,
            f"`{method}`",
            f"{proved} of {len(results)}",
            f"{means[-1]:.3g}",
            f"{max(seconds):.3g}",
            round(geometric_mean((r.nodes for r in results), shift=1)),
            f"{means[0] / means[-1]:.3g}",
            ", ".join(map(ending, results)),
        )
    for instance, *results in zip(instances, *table, strict=True):
        if contradict(results, instance.listed, options.rounding):
            said = dict(zip(options.methods, map(ending, results), strict=True))
            sys.exit(f"{name}, {instance.name}: {said} disagree (listed: {instance.listed})")


def ending(result: bl.Result) -> str:
    if result.objective is None:
        return result.status
    unproved = result.status != "optimal" and result.bound is not None
    return f"{result.objective:g}" + (f" (bound {result.bound:g})" if unproved else "")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("problem")
    add("--methods", nargs="+", help="each a formulation and its settings; by default all")
    add("--set", nargs="+", action="extend", default=[], help="settings of every method")
    add("--time-limit", type=float, default=60)
    add("--shift", type=float, default=0, help="of the geometric mean, in seconds")
    add("--size", nargs="+", action="append", help="the generator's keys; may be repeated")
    add("--instances", type=int, default=5, help="of each size")
    add("--first-seed", type=int, default=0)
    add("--open-for", metavar="FORMULATION", help="pass over what it settles before SCIP starts")
    add("--listed", metavar="OBJECTIVE", help="take the files with this objective in optima.csv")
    add("--data", metavar="FOLDER", help="under BRANCHLAB_DATA; by default the problem's name")
    add("--rounding", type=float, default=0, help="by how much a listed value may be off")
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse(arguments)
    options.methods = options.methods or list(bl.get_problem(options.problem).formulations)
    titles = ["proved", "seconds", "slowest", "nodes", "times faster", "objectives"]
    print_header(["instances", "method", *titles])
    for name, instances in listed(options) if options.listed else generated(options):
        if not instances:
            sys.exit(f"{name}: there is no instance to solve")
        compare(name, instances, options)


if __name__ == "__main__":
    try:
        main()
    except bl.InputError as error:
        sys.exit(str(error))
