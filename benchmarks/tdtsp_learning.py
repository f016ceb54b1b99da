"""Learned arc branching against the rules that need no learning, where the trees are large.

`--part valid` is for choosing the baseline, and `--part test` for the comparison. A tree counts as
large if the geometric mean of its nodes over the rules is at least 50, which favours none of them.
"""

import argparse
import time
import warnings

from harness import geometric_mean, print_header, print_row

import branchlab
from branchlab.evaluation.results import Run, check_agreement
from branchlab.evaluation.statistics import shifted_mean, speedup
from branchlab.solving import UnusedPolicyWarning

SETTINGS = {
    "default": {},
    "narrow": {"labels": 2000, "ng_max": 0, "cuts": []},
    "2-cycle-free": {
        "paths": "cycle-free",
        "labels": 0,
        "elimination": False,
        "heuristics": ["combined-flow"],
    },
}
FIRST_SEED = {"valid": 100_000, "test": 200_000}
LARGE = 50


def measure(seed: int, options: argparse.Namespace) -> list[Run]:
    instance = branchlab.generate("tdtsp", seed, n=options.size, horizon=40 * options.size)
    job = {"settings": SETTINGS[options.settings], "time_limit": options.time_limit}
    labels = {"instance": str(seed), "seed": 0, "family": "tdtsp", "time_limit": options.time_limit}
    runs = []
    for rule in options.rules:
        result = branchlab.solve(instance, rule, problem="tdtsp", **job)
        fields = {name: value for name, value in vars(result).items() if name != "solution"}
        runs.append(Run(**fields, **labels, method=rule))
    check_agreement(runs)
    print_row(seed, *(f"{run.seconds:.2f} s, {run.nodes} nodes, gap {run.gap:.1%}" for run in runs))
    return runs


def summarise(title: str, instances: list[list[Run]], rules: list[str]) -> None:
    runs = [run for own in instances for run in own]
    finished = [run for own in instances if all(run.solved for run in own) for run in own]
    for rule in rules if runs else ():
        own = [run for run in runs if run.method == rule]
        nodes = [run.nodes for run in finished if run.method == rule]
        print_row(
            title,
            rule,
            f"{sum(run.solved for run in own)}/{len(own)}",
            f"{shifted_mean(run.charged_seconds for run in own):.2f}",
            f"{shifted_mean(nodes):.0f}" if nodes else "",
            f"{sum(run.policy_seconds for run in own) / sum(run.seconds for run in own):.1%}",
            speedup(runs, rule, rules[0]),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", choices=SETTINGS, default="default")
    parser.add_argument("--size", type=int, default=55)
    parser.add_argument("--part", choices=FIRST_SEED, default="test")
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--rules", nargs="+", default=["default", "pretrained:tdtsp"])
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--budget", type=float, default=1e9, help="start no instance after this")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UnusedPolicyWarning)
    print_header(["seed", *options.rules])
    first, end = FIRST_SEED[options.part], time.monotonic() + options.budget
    seeds = range(first, first + options.count)
    instances = [measure(seed, options) for seed in seeds if time.monotonic() < end]
    large = [own for own in instances if geometric_mean(max(r.nodes, 1) for r in own) >= LARGE]
    print()
    print_header(["instances", "rule", "solved", "seconds", "nodes", "in policy", "speed-up"])
    summarise("all", instances, options.rules)
    summarise(f"{LARGE} nodes or more", large, options.rules)


if __name__ == "__main__":
    main()
