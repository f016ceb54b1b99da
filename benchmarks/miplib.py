"""All listed MIPLIB results under `default` and `pseudocost`, and under a policy trained on every
other file for the rest; and all under branching with penalties, whose bounds rest on the simplex
tableau. Exits with 1 if one is wrong."""

import argparse
import math
import sys
from pathlib import Path

from harness import data_folder, listed_values, print_header, print_row

import branchlab as bl
from branchlab.decisions.branching.penalties import BranchWithPenalties
from branchlab.evaluation.runs import Run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/miplib"))
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    folder, out = data_folder("miplib"), arguments.out
    listed = {row["file"]: row["value"] for row in listed_values(folder)}
    files = [folder / name for name in sorted(listed)]
    instances = bl.split("milp", train=files[1::2], valid=0, test=files[::2])
    with bl.Workers(arguments.jobs) as workers:
        how = {"samples": 20, "expert_share": 0.5, "features": "tableau"}
        data = bl.collect(instances, out / "data", workers=workers, **how)
        cheap = bl.train(data.narrowed("variables"))
        rule = BranchWithPenalties(bl.train(data).rules[0].scorer, cheap.rules[0].scorer)
        plain = ["default", "pseudocost", bl.Policy((rule,), "penalties")]
        runs = bl.evaluate(instances.train, plain, out=out / "seen", workers=workers).runs
        methods = [*plain, cheap]
        runs += bl.evaluate(instances.test, methods, out=out, workers=workers).runs

    print_header(["method", "files", "listed result", "policy calls", "seconds"])
    wrong = []
    for method in dict.fromkeys(run.method for run in runs):
        own = [run for run in runs if run.method == method]
        missed = [run for run in own if not agrees(run, listed[run.instance])]
        calls, seconds = sum(run.policy_calls for run in own), sum(run.seconds for run in own)
        print_row(method, len(own), len(own) - len(missed), calls, round(seconds, 1))
        wrong += missed
    sys.exit(f"wrong: {wrong}" if wrong else 0)


def agrees(run: Run, value: str) -> bool:
    if value == "infeasible":
        return run.status == value
    close = math.isclose(run.objective, float(value), rel_tol=1e-5, abs_tol=1e-6)
    return run.status == "optimal" and run.verified and close


if __name__ == "__main__":
    main()
