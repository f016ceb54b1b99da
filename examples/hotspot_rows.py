"""Train a model that chooses which pooled rows to load, and fly another day with it."""

import argparse

import branchlab
from branchlab.problems.hotspot import Pool, RowModel, Simulation, row_samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--out", default="rows.json")
    arguments = parser.parse_args()
    size = {"flights": 60, "minutes": 50, "notice": 30, "hotspots": 6}
    *training, unseen = (
        branchlab.generate("hotspot", d, **size) for d in range(arguments.days + 1)
    )

    with branchlab.Solver() as solver:
        features, needed = row_samples(training, solver)
        model = RowModel.fit(features, needed)
        model.save(arguments.out)
        print(f"{len(needed)} pooled rows seen, {needed.mean():.0%} of them needed")

        pool = Pool(select=model)
        minutes = list(Simulation(unseen, solver, pool))
    loaded, pooled = sum(m.rows_loaded for m in minutes), sum(m.rows_pooled for m in minutes)
    print(f"on an unseen day: {loaded} of {pooled} rows loaded in {len(minutes)} minutes")
    for bottleneck in pool.bottlenecks():
        print(bottleneck)


if __name__ == "__main__":
    main()
