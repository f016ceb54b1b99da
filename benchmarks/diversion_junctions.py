"""Diversions: every junction of the TNTP networks, blocked in turn."""

import argparse
from collections import Counter
from statistics import median

from harness import data_folder, print_header, print_row

import branchlab
from branchlab.problems.diversion import PROBLEM, tntp
from branchlab.solving import Result


def solve(network: object, name: str | None, time_limit: float, **settings: object) -> Result:
    return branchlab.solve(
        network, problem=PROBLEM, formulation=name, settings=settings, time_limit=time_limit
    )


def networks(options: argparse.Namespace) -> None:
    titles = ["network", "junctions", "optimal", "infeasible", "open", "need SCIP"]
    for name in options.formulations or [None]:
        print_header([*titles, "median s", "longest s"])
        for path in sorted(data_folder("tntp").glob("*_net.tntp")):
            network = tntp.read_network(path)
            results = [
                solve(network, name, options.time_limit, junction=node, traffic=options.traffic)
                for node, zone in zip(network.names, network.zones, strict=True)
                if not zone
            ]
            ends, seconds = Counter(r.status for r in results), [r.seconds for r in results]
            print_row(
                path.name.removesuffix("_net.tntp"),
                len(results),
                *(ends[status] for status in ("optimal", "infeasible", "time_limit")),
                sum(bool(r.phase_seconds) for r in results),
                f"{median(seconds):.3f}",
                f"{max(seconds):.2f}",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulations", nargs="+", choices=PROBLEM.formulations)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--traffic", type=float, default=1.0)
    networks(parser.parse_args())
