"""Keeping the pool against solving from scratch, on the same instance at every minute of a day.

The solves from scratch decide which flights leave. The run fails if an optimum differs.
"""

import argparse
import sys

import numpy as np
from harness import geometric_mean, print_header, print_row

import branchlab
from branchlab.problems.hotspot import Pool, RowModel, Simulation
from branchlab.problems.hotspot.simulation import Minute, solve_minute


def run_day(seed: int, flights: int, pools: dict[str, Pool]) -> dict[str, list[Minute]]:
    runs: dict[str, list[Minute]] = {name: [] for name in ("scratch", *pools)}
    with branchlab.Solver() as solver:
        simulation = Simulation(branchlab.generate("hotspot", seed, flights=flights), solver, None)
        for cold in simulation:
            runs["scratch"].append(cold)
            for name, pool in pools.items():
                warm = solve_minute(cold.minute, cold.instance, simulation.method, solver, pool)
                runs[name].append(warm)
                if len({(m.schedule.status, m.schedule.objective) for m in (warm, cold)}) > 1:
                    sys.exit(f"seed {seed}, minute {cold.minute}: {name} differs from scratch")
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=list(range(100, 110)))
    parser.add_argument("--flights", type=int, default=220)
    parser.add_argument("--row-model", help="a file from examples/hotspot_rows.py, to compare too")
    arguments = parser.parse_args()
    selectors: dict[str, RowModel | None] = {"pool": None}
    if arguments.row_model:
        selectors["learned"] = RowModel.load(arguments.row_model)
    speed_ups: dict[str, list[float]] = {name: [] for name in ("scratch", *selectors)}
    means = ["rows loaded", "MILPs", "nodes", "seconds"]
    print_header(["seed", "minutes", "method", *means, "speed-up", "first bottleneck"])
    for seed in arguments.seeds:
        pools = {name: Pool(select) for name, select in selectors.items()}
        runs = run_day(seed, arguments.flights, pools)
        for name, minutes in runs.items():
            mean = np.mean([(m.rows_loaded, m.trees, m.nodes, m.seconds) for m in minutes], axis=0)
            speed_ups[name].append(float(np.mean([m.seconds for m in runs["scratch"]]) / mean[-1]))
            first = [b.resource for b in pools[name].bottlenecks()[:1]] if name in pools else []
            cells = [f"{value:.3g}" for value in (*mean, speed_ups[name][-1])]
            print_row(seed, len(minutes), name, *cells, "".join(first))
    for name in selectors:
        print(f"{name}: {geometric_mean(speed_ups[name]):.2f} times as fast as from scratch")


if __name__ == "__main__":
    main()
