"""The published optima of the TSPTW files, and generated instances of Dumas's largest sizes."""

import argparse
from itertools import groupby

from harness import data_folder, listed_values, print_header, print_row

import branchlab

LARGEST = [(60, 100), (80, 80), (100, 60), (150, 60), (200, 40)]
"""(customers, width)."""

ROUNDING = 0.0051
"""Some values are published with two decimals."""


def published(formulation: str, objective: str, time_limit: float) -> None:
    folder = data_folder("tsptw")
    rows = [row for row in listed_values(folder) if row["objective"] == objective]
    for name, group in groupby(rows, lambda row: row["file"].partition("/")[0]):
        runs = []
        for row in group:
            run = branchlab.solve(
                folder / row["file"],
                problem="tsptw",
                formulation=formulation,
                settings={"objective": objective},
                time_limit=time_limit,
            )
            value = float(row["value"])
            if run.bound > value + ROUNDING or (run.objective or value) < value - ROUNDING:
                raise branchlab.Disagreement(f"{row['file']} is listed at {value}: {run}")
            runs.append(run)
        proved, slowest = sum(r.status == "optimal" for r in runs), max(r.seconds for r in runs)
        print_row(name, objective, formulation, f"{proved} of {len(runs)}", f"{slowest:.2f}")


def generated(seeds: int, time_limit: float) -> None:
    for customers, width in LARGEST:
        instances = (
            branchlab.generate("tsptw", seed, customers=customers, width=width)
            for seed in range(1, seeds + 1)
        )
        runs = [branchlab.solve(i, problem="tsptw", time_limit=time_limit) for i in instances]
        proved, slowest = sum(r.status == "optimal" for r in runs), max(r.seconds for r in runs)
        name = f"generated, n{customers}w{width}"
        print_row(name, "travel_cost", "labels", f"{proved} of {seeds}", f"{slowest:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print_header(["set", "objective", "formulation", "proved optimal", "slowest, s"])
    for objective in ("travel_cost", "makespan", "duration"):
        published("labels", objective, options.time_limit)
    published("ira", "travel_cost", options.time_limit)
    generated(options.seeds, options.time_limit)
