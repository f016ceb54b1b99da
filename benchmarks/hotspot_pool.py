"""Keeping the pool against solving from scratch, on the same instances of a simulated day.

The solves with the pool decide which flights leave. The run fails if an optimum differs.
"""

import argparse
import sys

import numpy as np
from harness import geometric_mean, print_header, print_row

import branchlab
from branchlab.problems.hotspot import Pool, RowModel, Simulation
from branchlab.problems.hotspot.simulation import Minute, solve_minute


def run_day(seed: int, pool: Pool, arguments: argparse.Namespace) -> dict[str, list[Minute]]:
    """The minutes of each method. One that the time limit cuts short is left out for all."""
    rivals: dict[str, Pool | None] = {"scratch": None}
    if arguments.row_model:
        rivals["learned"] = Pool(RowModel.load(arguments.row_model), keep_optima=pool.keep_optima)
    runs: dict[str, list[Minute]] = {name: [] for name in ("scratch", "pool", *rivals)}
    with branchlab.Solver(time_limit=arguments.time_limit) as solver:
        simulation = Simulation(branchlab.generate("hotspot", seed), solver, pool)
        for count, warm in enumerate(simulation):
            solved = {
                name: solve_minute(warm.minute, warm.instance, simulation.method, solver, own)
                for name, own in rivals.items()
                if own is not None or count % arguments.every == arguments.every // 2
            } | {"pool": warm}
            if not solver.remaining:
                break
            if len({(m.schedule.status, m.schedule.objective) for m in solved.values()}) > 1:
                sys.exit(f"seed {seed}, minute {warm.minute}: the optima differ")
            for name, minute in solved.items():
                runs[name].append(minute)
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=list(range(200, 210)))
    parser.add_argument("--every", type=int, default=1, help="minutes between solves from scratch")
    parser.add_argument("--time-limit", type=float, help="for each day, all methods together")
    parser.add_argument("--row-model", help="a file from examples/hotspot_rows.py, to compare too")
    parser.add_argument("--rows-only", action="store_true", help="pools keep no optima")
    arguments = parser.parse_args()
    speed_ups: dict[str, list[float]] = {}
    means = ["rows loaded", "MILPs", "nodes", "seconds"]
    print_header(["seed", "method", "minutes", *means, "speed-up", "bottlenecks"])
    for seed in arguments.seeds:
        runs = run_day(seed, pool := Pool(keep_optima=not arguments.rows_only), arguments)
        if not runs["scratch"]:
            print_row(seed, "no minute was solved from scratch within the time limit")
            continue
        worst = ", ".join(f"{b.resource} ({b.capacity_rows})" for b in pool.bottlenecks()[:2])
        for name, minutes in runs.items():
            mean = np.mean([(m.rows_loaded, m.trees, m.nodes, m.seconds) for m in minutes], axis=0)
            speed_up = float(np.mean([m.seconds for m in runs["scratch"]]) / mean[-1])
            speed_ups.setdefault(name, []).append(speed_up)
            cells = [f"{value:.3g}" for value in (*mean, speed_up)]
            print_row(seed, name, len(minutes), *cells, worst if name == "pool" else "")
    for name, values in list(speed_ups.items())[1:]:
        print(f"{name}: {geometric_mean(values):.2f} times as fast as from scratch")


if __name__ == "__main__":
    main()
