"""Train a model that chooses which pooled rows to load, and fly another day with it."""

import argparse
import tempfile

import branchlab
from branchlab.problems.hotspot import RowModel, row_samples

SIZE = {"flights": 60, "minutes": 50, "notice": 30, "hotspots": 6}


def train_policy(days: int, out: str) -> None:
    """The decision `rows` is collected and trained like any other."""
    instances = branchlab.split(
        "hotspot", train=days, valid=1, test=0, size=SIZE, settings={"simulate": True}
    )
    with tempfile.TemporaryDirectory() as folder:
        data = branchlab.collect(instances, folder, decision="rows", expert_share=1)
        policy = branchlab.train(data, rule={"recall": 0.98})
    branchlab.save_policy(policy, out)
    print(policy.origin["learned"]["diagnosis"]["accuracy"]["model"])


def train_row_model(days: int, out: str) -> None:
    """A `RowModel` is for a `Pool` of your own, or for the setting `row_model`."""
    training = [branchlab.generate("hotspot", day, **SIZE) for day in range(days)]
    with branchlab.Solver() as solver:
        features, needed = row_samples(training, solver)
    RowModel.fit(features, needed).save(out)
    print(f"{len(needed)} pooled rows seen, {needed.mean():.0%} of them needed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--out", default="rows.safetensors", help="a policy, or a .json row model")
    arguments = parser.parse_args()
    policy, settings = None, {"simulate": True}
    if arguments.out.endswith(".json"):
        train_row_model(arguments.days, arguments.out)
        settings["row_model"] = arguments.out
    else:
        train_policy(arguments.days, arguments.out)
        policy = arguments.out

    unseen = branchlab.generate("hotspot", arguments.days, **SIZE)
    flown = branchlab.solve(unseen, policy, problem="hotspot", settings=settings).solution
    minutes = flown["minutes"]
    loaded, pooled = (sum(m[key] for m in minutes) for key in ("rows_loaded", "rows_pooled"))
    print(f"on an unseen day: {loaded} of {pooled} rows loaded in {len(minutes)} minutes")
    for bottleneck in flown["bottlenecks"]:
        print(bottleneck)


if __name__ == "__main__":
    main()
