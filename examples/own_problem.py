"""A problem family of your own: the multidimensional knapsack problem, from data to a table."""

import sys
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import NonNegativeInt, PositiveInt, model_validator
from pyscipopt import quicksum

import branchlab as bl


class Items(bl.Schema):
    """An instance, and so its file. `weights` has a row for each capacity."""

    profits: list[NonNegativeInt]
    weights: list[list[NonNegativeInt]]
    capacities: list[NonNegativeInt]

    @model_validator(mode="after")
    def _shapes_fit(self) -> "Items":
        if [len(row) for row in self.weights] != [len(self.profits)] * len(self.capacities):
            raise ValueError("weights needs a row for each capacity and a column for each profit")
        return self


class KnapsackSize(bl.Schema):
    items: PositiveInt = 25
    resources: PositiveInt = 4


def compact(instance: Items, settings: bl.Schema, solver: bl.Solver) -> bl.Tree:
    model = solver.model()
    take = [model.addVar(f"take{i}", "B", obj=p) for i, p in enumerate(instance.profits)]
    for weights, capacity in zip(instance.weights, instance.capacities, strict=True):
        model.addCons(quicksum(w * x for w, x in zip(weights, take, strict=True)) <= capacity)
    model.setMaximize()
    return bl.Tree(model, lambda best: {"items": [i for i, x in enumerate(take) if best[x] > 0.5]})


class Knapsack(bl.JsonProblem[Items]):
    name = "knapsack"
    summary = "multidimensional knapsack"
    schema = Items
    formulations: ClassVar = {"compact": compact}
    Size = KnapsackSize
    small_size: ClassVar = {"items": 12}

    def generate(self, seed: int, size: KnapsackSize) -> Items:
        random = np.random.RandomState(seed)
        weights = random.randint(1, 1000, (size.resources, size.items))
        profits = weights.sum(axis=0) // size.resources + random.randint(500, size=size.items)
        return Items(
            profits=profits.tolist(),
            weights=weights.tolist(),
            capacities=(weights.sum(axis=1) // 2).tolist(),
        )

    def check(self, instance: Items, solution: dict[str, Any]) -> float:
        items = set(solution["items"])
        if not items <= set(range(len(instance.profits))):
            raise bl.InvalidSolution("an item does not exist")
        for weights, capacity in zip(instance.weights, instance.capacities, strict=True):
            if sum(weights[i] for i in items) > capacity:
                raise bl.InvalidSolution("the items exceed a capacity")
        return sum(instance.profits[i] for i in items)


def main(out: Path, workers: bl.Workers | None = None) -> bl.Results:
    instances = bl.split(Knapsack(), train=4, valid=1, test=2)
    data = bl.collect(instances, out / "data", "no-cuts", samples=10, workers=workers)
    policy = bl.train(data, "sparse-linear")
    methods = {"no cuts": "no-cuts", "learned, no cuts": [policy, "no-cuts"]}
    return bl.evaluate(instances.test, methods, out=out, workers=workers)


if __name__ == "__main__":
    print(main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/knapsack")))
