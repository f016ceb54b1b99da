"""The four formulations of `hotspot` and `trains` on the generators' default instances."""

import argparse
import sys

from harness import geometric_mean, print_header, print_row

import branchlab


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=["hotspot", "trains"])
    parser.add_argument("--instances", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    problem, limit = arguments.problem, arguments.time_limit
    instances = [branchlab.generate(problem, 200 + i) for i in range(arguments.instances)]
    table = []
    print_header(["formulation", "proved", "seconds", "objectives"])
    for name in branchlab.get_problem(problem).formulations:
        results = [
            branchlab.solve(instance, problem=problem, formulation=name, time_limit=limit)
            for instance in instances
        ]
        proved = f"{sum(r.status == 'optimal' for r in results)} of {len(results)}"
        seconds = geometric_mean((r.seconds for r in results), shift=1)
        print_row(name, proved, round(seconds, 2), ", ".join(f"{r.objective:g}" for r in results))
        table.append(results)
    for runs in zip(*table, strict=True):
        if max(r.bound for r in runs) > min(r.objective for r in runs):
            sys.exit("one formulation's bound is above another's objective")


if __name__ == "__main__":
    main()
