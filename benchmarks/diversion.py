"""Diversions: every method against the KKT model, and every junction of the TNTP networks."""

import argparse
from collections import Counter
from statistics import median

from harness import data_folder, geometric_mean, print_header, print_row

import branchlab
from branchlab.problems.diversion import PROBLEM, tntp
from branchlab.solving import Result


def solve_by_each(
    network: object, formulations: list[str], time_limit: float, **settings: object
) -> dict[str, Result]:
    results = {
        name: branchlab.solve(
            network, problem=PROBLEM, formulation=name, settings=settings, time_limit=time_limit
        )
        for name in formulations
    }
    answers = {r.objective for r in results.values() if r.status != "time_limit"}
    if len(answers) > 1:
        raise SystemExit(f"the formulations disagree: {results}")
    return results


def methods(options: argparse.Namespace) -> None:
    """A run that reaches the limit counts at the limit."""
    names = options.formulations or list(PROBLEM.formulations)
    towns = [branchlab.generate(PROBLEM, seed, arms=options.arms) for seed in options.seeds]
    runs = [solve_by_each(t, names, options.time_limit, reduce=options.reduce) for t in towns]
    seconds = {name: geometric_mean(run[name].seconds for run in runs) for name in names}
    print_header(["formulation", "solved", "seconds", "nodes", "times faster than `kkt`"])
    for name in names:
        solved = sum(run[name].status != "time_limit" for run in runs)
        nodes = round(geometric_mean((run[name].nodes for run in runs), shift=1))
        ratio = f"{seconds['kkt'] / seconds[name]:.1f}" if "kkt" in names else "-"
        print_row(f"`{name}`", f"{solved} of {len(runs)}", f"{seconds[name]:.2f}", nodes, ratio)


def networks(options: argparse.Namespace) -> None:
    names = options.formulations or [next(iter(PROBLEM.formulations))]
    titles = ["network", "formulation", "junctions", "optimal", "infeasible", "open", "need SCIP"]
    print_header([*titles, "median s", "longest s", "total s"])
    for path in sorted(data_folder("tntp").glob("*_net.tntp")):
        network = tntp.read_network(path)
        junctions = [v for v, zone in zip(network.names, network.zones, strict=True) if not zone]
        runs = [
            solve_by_each(network, names, options.time_limit, junction=v, traffic=options.traffic)
            for v in junctions
        ]
        for name in names:
            ends = Counter(run[name].status for run in runs)
            seconds = [run[name].seconds for run in runs]
            print_row(
                path.name.removesuffix("_net.tntp"),
                f"`{name}`",
                len(runs),
                *(ends[status] for status in ("optimal", "infeasible", "time_limit")),
                sum(bool(run[name].phase_seconds) for run in runs),
                *(f"{summary(seconds):.3f}" for summary in (median, max, sum)),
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
