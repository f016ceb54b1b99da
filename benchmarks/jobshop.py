"""OR-Library job shops: which optima are proved, and whether the bounds enclose the listed ones."""

import argparse
import sys

from harness import data_folder, listed_values, print_header, print_row

import branchlab

VARIANTS = {"makespan": "classic", "makespan_blocking_with_swap": "blocking"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulations", nargs="+", default=["propagation", "big-m"])
    parser.add_argument("--time-limit", type=float, default=50)
    arguments, folder, wrong = parser.parse_args(), data_folder("jobshop"), 0
    columns = ["instance", "variant", "listed", "formulation", "status", "bound", "makespan"]
    print_header([*columns, "nodes", "seconds"])
    for listed in listed_values(folder):
        variant, value = VARIANTS[listed["objective"]], float(listed["value"])
        for formulation in arguments.formulations:
            result = branchlab.solve(
                folder / listed["file"],
                problem="jobshop",
                formulation=formulation,
                settings={"variant": variant},
                time_limit=arguments.time_limit,
            )
            ending = result.status, result.bound, result.objective, result.nodes
            print_row(
                listed["file"], variant, value, formulation, *ending, round(result.seconds, 2)
            )
            wrong += not result.bound <= value <= result.objective
    if wrong:
        sys.exit(f"{wrong} runs do not enclose the listed value")


if __name__ == "__main__":
    main()
