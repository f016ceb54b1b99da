"""Each relay family's main method against its compact or full model, on growing instances.

A ladder of sizes ends with the first size at which the reference model runs out of time. Times
are geometric means over the seeds, with a time-out counted at the limit.
"""

import argparse
import math
from typing import Any, NamedTuple

from harness import geometric_mean, print_header, print_row

import branchlab


class Ladder(NamedTuple):
    """`formulations` has the reference first and the main method second."""

    problem: str
    formulations: tuple[str, ...]
    sizes: list[dict[str, Any]]


UNDIRECTED = ("full", "cut", "flow")
DIRECTED = ("node-arc", "layered-flow", "layered-cut")
GRIDS = [{"rows": rows, "columns": 5, "commodities": 5} for rows in range(2, 13)]


def scattered(kind: str, counts: range) -> list[dict[str, Any]]:
    """The square grows with the number of vertices, to the published density at 40."""
    return [{"kind": kind, "vertices": n, "side": round(100 * math.sqrt(n / 40))} for n in counts]


LADDERS = {
    "grid": Ladder("relays", UNDIRECTED, GRIDS),
    "arlp": Ladder("relays", UNDIRECTED, scattered("arlp", range(12, 41, 4))),
    "directed-grid": Ladder("directed-relays", DIRECTED, GRIDS),
    "directed-optical": Ladder("directed-relays", DIRECTED, scattered("optical", range(10, 41, 5))),
}


def climb(ladder: Ladder, seeds: int, time_limit: float) -> None:
    print_header(["size", *(f"{name}: s (ended)" for name in ladder.formulations), "ratio"])
    for size in ladder.sizes:
        runs = [
            [
                branchlab.solve(
                    branchlab.generate(ladder.problem, seed, **size),
                    problem=ladder.problem,
                    formulation=name,
                    time_limit=time_limit,
                )
                for seed in range(seeds)
            ]
            for name in ladder.formulations
        ]
        for results in zip(*runs, strict=True):
            best = min(r.objective for r in results if r.objective is not None)
            if any(r.bound is not None and r.bound > best + 1e-5 for r in results):
                raise branchlab.Disagreement(f"{ladder.problem} {size}: {results}")
        seconds = [geometric_mean(r.seconds for r in results) for results in runs]
        ended = [sum(r.status != "time_limit" for r in results) for results in runs]
        cells = (f"{s:.2f} ({n})" for s, n in zip(seconds, ended, strict=True))
        label = " ".join(f"{key}={value}" for key, value in size.items())
        print_row(label, *cells, f"{seconds[0] / seconds[1]:.1f}")
        if ended[0] < seeds:
            return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ladders", nargs="+", choices=LADDERS, default=list(LADDERS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--steps", nargs="+", type=int, help="only these sizes, counted from 0")
    parser.add_argument("--main-only", action="store_true", help="leave out the second method")
    options = parser.parse_args()
    for name in options.ladders:
        print(f"\n{name}\n")
        problem, formulations, sizes = LADDERS[name]
        chosen = [size for n, size in enumerate(sizes) if not options.steps or n in options.steps]
        ladder = Ladder(problem, formulations[: 2 if options.main_only else None], chosen)
        climb(ladder, options.seeds, options.time_limit)


if __name__ == "__main__":
    main()
