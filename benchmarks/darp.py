"""Dial-a-ride: published counts, the decompositions against the compact model, and variants."""

import argparse

from harness import data_folder, geometric_mean, print_header, print_row

import branchlab
from branchlab.problems.darp import PROBLEM
from branchlab.solving import Result

# Riedler's thesis, Tables 4.6 and 4.7; in its other instances every request is served.
SHORT_RIDES = {"b2-16": 15, "b2-20": 19, "b3-24": 23}
SMALL_FLEET = {
    **{"a2-16": 12, "a2-20": 18, "a2-24": 21, "a3-36": 32, "b2-16": 12, "b2-20": 14},
    **{"b2-24": 20, "b3-24": 23, "b3-36": 32, "b4-24": 22, "b4-40": 39, "b4-48": 47},
    **{"b5-40": 39, "b5-50": 47, "b5-60": 58, "b6-48": 46, "b7-84": 83},
}
NOT_IN_THE_THESIS = {"a3-30", "b3-30"}

VARIANTS: list[tuple[str, dict[str, object]]] = [
    *(("branch-and-check", {"cuts": cuts}) for cuts in ("gIIS", "mIIS", "aIIS", "simple")),
    ("branch-and-check", {"relaxations": False}),
    ("branch-and-check", {"repair": False}),
    *(("benders", {"boosting": boosting}) for boosting in ("none", "gap")),
]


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


def solve_all(options: argparse.Namespace, n: int, name: str, **settings: object) -> list[Result]:
    return [
        branchlab.solve(
            branchlab.generate(PROBLEM, seed, requests=n, vehicles=options.vehicles),
            problem=PROBLEM,
            formulation=name,
            settings={"moves": options.moves, **settings},
            time_limit=options.time_limit,
        )
        for seed in options.seeds
    ]


def summary(results: list[Result]) -> tuple[str, int, float]:
    """How many are solved, the requests served, and the mean time with time-outs at the limit."""
    solved = f"{sum(r.status == 'optimal' for r in results)} of {len(results)}"
    served = round(sum(r.objective or 0 for r in results))
    return solved, served, round(geometric_mean(r.seconds for r in results), 3)


def compact(options: argparse.Namespace) -> None:
    print_header(["requests", "formulation", "solved", "served", "seconds", "times faster"])
    for n in options.requests:
        runs = {name: solve_all(options, n, name) for name in reversed(list(PROBLEM.formulations))}
        for results in zip(*runs.values(), strict=True):
            if max(r.objective for r in results) > min(r.bound for r in results):
                raise SystemExit(f"the formulations disagree: {results}")
        *_, reference = summary(runs["compact"])
        for name, results in runs.items():
            *cells, seconds = summary(results)
            print_row(n, f"`{name}`", *cells, seconds, f"{reference / seconds:.0f}")


def variants(options: argparse.Namespace) -> None:
    print_header(["requests", "formulation", "setting", "solved", "served", "seconds"])
    for n in options.requests:
        for name, settings in VARIANTS:
            changed = " ".join(f"`{key}={value}`" for key, value in settings.items())
            print_row(n, f"`{name}`", changed, *summary(solve_all(options, n, name, **settings)))


if __name__ == "__main__":
    studies = {"counts": counts, "compact": compact, "variants": variants}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--requests", type=int, nargs="+", default=[12, 16, 20, 24])
    parser.add_argument("--vehicles", type=int, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100, 105))
    parser.add_argument("--moves", type=int, default=0, help="of the search for first routes")
    parser.add_argument("--time-limit", type=float, default=120)
    arguments = parser.parse_args()
    studies[arguments.study](arguments)
