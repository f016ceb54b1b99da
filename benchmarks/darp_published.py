"""Dial-a-ride: the requests served in the files of Cordeau and Ropke, against published counts."""

import argparse

from harness import data_folder, print_header, print_row

import branchlab
from branchlab.problems.darp import PROBLEM

# Riedler's thesis, Tables 4.6 and 4.7; in its other instances every request is served.
SHORT_RIDES = {"b2-16": 15, "b2-20": 19, "b3-24": 23}
SMALL_FLEET = {
    **{"a2-16": 12, "a2-20": 18, "a2-24": 21, "a3-36": 32, "b2-16": 12, "b2-20": 14},
    **{"b2-24": 20, "b3-24": 23, "b3-36": 32, "b4-24": 22, "b4-40": 39, "b4-48": 47},
    **{"b5-40": 39, "b5-50": 47, "b5-60": 58, "b6-48": 46, "b7-84": 83},
}
NOT_IN_THE_THESIS = {"a3-30", "b3-30"}


def counts(options: argparse.Namespace) -> None:
    print_header(["file", "as it is", "ride time 30", "75% of the fleet", "longest s"])
    for path in sorted(data_folder("darp").glob("*.txt")):
        instance, cells, seconds = branchlab.read(path, PROBLEM), [], []
        for settings, listed in (
            ({}, {}),
            ({"ride_time": 30}, SHORT_RIDES),
            ({"vehicles": len(instance.vehicles) * 3 // 4}, SMALL_FLEET),
        ):
            result = branchlab.solve(
                instance, problem=PROBLEM, settings=settings, time_limit=options.time_limit
            )
            served = listed.get(path.stem, len(instance.requests))
            if (
                path.stem not in NOT_IN_THE_THESIS
                and not result.objective <= served <= result.bound
            ):
                raise SystemExit(f"{path.name} {settings}: {result} contradicts {served}")
            proved = result.status == "optimal"
            cells.append(f"{result.objective:g}" + ("" if proved else f" to {result.bound:g}"))
            seconds.append(result.seconds)
        print_row(path.stem, *cells, f"{max(seconds):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=120)
    counts(parser.parse_args())
