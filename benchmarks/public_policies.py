"""The policies behind the table of the public families, on their test files, without tuning again.

`public/FAMILY/` has what one run of the preset `public-families` chose: the policy `tuned`, and
`fixed` where the search without learning has been run. `--ablation` compares `tuned` with itself
without each of its decisions. Finished runs are kept under `--out`.
"""

import argparse
import os
from collections import defaultdict
from pathlib import Path

from harness import data_folder, print_header, print_row

import branchlab
from branchlab.evaluation.runs import Run
from branchlab.evaluation.statistics import shifted_mean, speedup
from branchlab.experiments.config import load_config

HERE = Path(__file__).parent
FAMILIES = ("mknap", "gap", "sscflp", "canad", "lotsizing")
UNTOUCHED, FIXED, TUNED = "untouched SCIP", "fixed", "tuned"


def ablation(family: str) -> dict[str, object]:
    paths = sorted((HERE / "public" / family).glob("*.safetensors"))
    return {path.stem: branchlab.load_policy(path) for path in paths if path.stem != FIXED}


def comparison(family: str) -> dict[str, object]:
    methods: dict[str, object] = {UNTOUCHED: None, "HiGHS": branchlab.Method(solver="highs")}
    for name in (FIXED, TUNED):
        if (path := HERE / "public" / family / f"{name}.safetensors").exists():
            methods[name] = branchlab.load_policy(path)
    return methods


def measure(family: str, options: argparse.Namespace) -> list[Run]:
    config = load_config(HERE.parent / "configs" / "public" / f"{family}.toml", {})
    problem = config.problem.model_dump()
    results = branchlab.evaluate(
        branchlab.split(problem.pop("name"), **problem).test,
        ablation(family) if options.ablation else comparison(family),
        seeds=config.evaluate.seeds,
        time_limit=config.evaluate.time_limit,
        clock="cpu",
        store=options.out / family / "runs",
        workers=options.jobs,
    )
    return [run.model_copy(update={"family": family}) for run in results.runs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--ablation", action="store_true")
    parser.add_argument("--out", type=Path, default=Path("runs/public-policies"))
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    os.environ["BRANCHLAB_DATA"] = str(data_folder("milp_families").parent)
    runs = [run for family in options.families for run in measure(family, options)]
    groups = defaultdict(list)
    for run in runs:
        groups[run.family, run.method].append(run)
    print_header(["family", "method", "solved", "seconds", "speed-up of tuned over it"])
    for (family, method), own in groups.items():
        solved = f"{sum(run.solved for run in own)}/{len(own)}"
        seconds = f"{shifted_mean(run.charged_seconds for run in own):.2f}"
        gain = speedup([run for run in runs if run.family == family], TUNED, method)
        print_row(family, method, solved, seconds, "" if method == TUNED else gain)
    for method in dict.fromkeys(run.method for run in runs if run.method != TUNED):
        print_row("those that have it", method, "", "", speedup(runs, TUNED, method))


if __name__ == "__main__":
    main()
