"""The default TDTSP solver against Held-Karp and the arc MILP, on the paper's generator.

Each size runs in a fresh process, whose peak memory is read before any peer has run.
"""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import print_header, print_row

import branchlab

COUNTS = {20: 50, 24: 10, 30: 10, 40: 10, 50: 10}
LARGEST_FOR_HELD_KARP = 24
MILP_SIZE = 20


def solve(size: int, seeds: int, limit: float, formulation: str) -> list[branchlab.Result]:
    instances = (branchlab.generate("tdtsp", seed, n=size) for seed in range(seeds))
    options = {"problem": "tdtsp", "formulation": formulation, "time_limit": limit}
    return [branchlab.solve(instance, **options) for instance in instances]


def report(
    size: int, name: str, runs: list[branchlab.Result], ours: list[branchlab.Result]
) -> None:
    """A peer's ratio is over the same instances, with unfinished runs at the time they took."""
    for run, own in zip(runs, ours, strict=False):
        if run.bound > own.objective + 1e-6 or own.bound > run.objective + 1e-6:
            raise SystemExit(f"{name} contradicts path at {size} vertices: {run} and {own}")
    seconds = [run.seconds for run in runs]
    print_row(
        size,
        name,
        f"{sum(run.status == 'optimal' for run in runs)}/{len(runs)}",
        f"{np.mean([1 - run.bound / run.objective for run in runs]):.1%}",
        f"{np.mean(seconds):.3g}",
        f"{max(seconds):.3g}",
        max(run.nodes for run in runs),
        f"{sum(seconds) / sum(own.seconds for own in ours[: len(runs)]):.3g}",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}" if runs is ours else "",
    )


def compare(size: int, options: argparse.Namespace) -> None:
    count = options.count or COUNTS.get(size, 10)
    ours = solve(size, count, options.time_limit, "path")
    report(size, "path", ours, ours)
    if size <= LARGEST_FOR_HELD_KARP:
        peers = min(count, options.held_karp if size > MILP_SIZE else count)
        report(size, "held-karp", solve(size, peers, options.time_limit, "held-karp"), ours)
    if size == MILP_SIZE and options.milp:
        milp = solve(size, min(count, options.milp), options.milp_limit, "arc-milp")
        report(size, "arc-milp", milp, ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=list(COUNTS))
    parser.add_argument("--count", type=int, help="instances of each size; by default 50 or 10")
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--held-karp", type=int, default=10, help="its instances above 20 vertices")
    parser.add_argument("--milp", type=int, default=50, help="instances for the arc MILP")
    parser.add_argument("--milp-limit", type=float, default=600)
    options = parser.parse_args()
    titles = "vertices, formulation, optimal, gap, mean s, max s, max nodes, time / path, peak MB"
    print_header(titles.split(", "))
    for size in options.sizes:
        with ProcessPoolExecutor(1) as process:
            process.submit(compare, size, options).result()


if __name__ == "__main__":
    main()
