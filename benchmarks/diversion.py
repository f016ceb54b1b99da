"""Diversions: every method against the KKT model, and every junction of the TNTP networks."""

import argparse
from collections import Counter
from statistics import median

from harness import data_folder, geometric_mean, print_header, print_row

import branchlab
from branchlab.problems.diversion import PROBLEM, tntp
from branchlab.solving import Result


def solve(network: object, name: str | None, time_limit: float, **settings: object) -> Result:
    return branchlab.solve(
        network, problem=PROBLEM, formulation=name, settings=settings, time_limit=time_limit
    )


def methods(options: argparse.Namespace) -> None:
    """A run that reaches the limit counts at the limit."""
    towns = [branchlab.generate(PROBLEM, seed, arms=options.arms) for seed in options.seeds]
    answers: dict[int, float | None] = {}
    seconds = {}
    print_header(["formulation", "solved", "seconds", "nodes", "times faster than `kkt`"])
    for name in dict.fromkeys(["kkt", *(options.formulations or PROBLEM.formulations)]):
        results = [solve(town, name, options.time_limit, reduce=options.reduce) for town in towns]
        solved = {i: r.objective for i, r in enumerate(results) if r.status != "time_limit"}
        if any(answers.setdefault(i, answer) != answer for i, answer in solved.items()):
            raise SystemExit(f"{name} gives {solved}, and an earlier formulation {answers}")
        seconds[name] = geometric_mean(r.seconds for r in results)
        print_row(
            f"`{name}`",
            f"{len(solved)} of {len(towns)}",
            f"{seconds[name]:.2f}",
            round(geometric_mean((r.nodes for r in results), shift=1)),
            f"{seconds['kkt'] / seconds[name]:.1f}",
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
    studies = {"methods": methods, "networks": networks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--formulations", nargs="+", choices=PROBLEM.formulations)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--arms", type=int, default=7)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100, 110))
    parser.add_argument("--reduce", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--traffic", type=float, default=1.0)
    arguments = parser.parse_args()
    studies[arguments.study](arguments)
