"""Learn to branch from tree sizes alone: REINFORCE with a linear policy, on small knapsacks.

    python examples/reinforcement_learning.py

Several episodes are played on each instance, and those with smaller trees than their siblings
are made more likely. That takes the instance's own difficulty out of the gradient.
"""

import argparse

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import branchlab.ecole as ecole


def knapsack(random: np.random.Generator, items: int, rows: int = 5) -> Model:
    """Any PySCIPOpt model can be an instance."""
    model = Model()
    for switch in (model.setPresolve, model.setSeparating, model.setHeuristics):
        switch(SCIP_PARAMSETTING.OFF)
    weights = random.integers(1, 30, (rows, items)) * random.integers(1, 8, items)
    profits = weights.mean(axis=0) * random.uniform(1, 1.5, items)
    x = [model.addVar(vtype="B", obj=profit) for profit in profits]
    for row in weights.tolist():
        model.addCons(quicksum(w * v for w, v in zip(row, x, strict=True)) <= sum(row) // 2)
    model.setMaximize()
    return model


class Standardised(ecole.observation.CandidateFeatures):
    """An observation of one's own: the candidates' features, as deviations from their mean."""

    def extract(self, model: ecole.scip.Model, done: bool) -> np.ndarray:
        features = np.asarray(super().extract(model, done), float)
        return (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-6)


def episode(
    environment: ecole.environment.Branching,
    instance: Model,
    weights: np.ndarray,
    random: np.random.Generator,
) -> tuple[float, np.ndarray]:
    """The tree's size, and the mean gradient of the log-probability of the actions taken."""
    features, actions, size, done, _ = environment.reset(instance)
    gradient, steps = np.zeros_like(weights), 0
    while not done:
        scores = features @ weights
        probabilities = np.exp(scores - scores.max())
        probabilities /= probabilities.sum()
        chosen = random.choice(len(actions), p=probabilities)
        gradient += features[chosen] - probabilities @ features
        features, actions, size, done, _ = environment.step(actions[chosen])
        steps += 1
    return size, gradient / max(steps, 1)


def main(arguments: list[str] | None = None) -> dict[str, float]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=16)
    parser.add_argument("--updates", type=int, default=60)
    parser.add_argument("--siblings", type=int, default=4)
    parser.add_argument("--rate", type=float, default=1.0)
    parser.add_argument("--tests", type=int, default=20)
    options = parser.parse_args(arguments)
    ecole.seed(0)
    random = np.random.default_rng(0)
    environment = ecole.environment.Branching(Standardised(), ecole.reward.NNodes().cumsum())

    untrained = np.zeros(environment.reset(knapsack(random, options.items))[0].shape[1])
    weights = untrained.copy()
    for _ in range(options.updates):
        instance = knapsack(random, options.items)
        plays = [episode(environment, instance, weights, random) for _ in range(options.siblings)]
        returns = -np.log([size for size, _ in plays])
        advantages = (returns - returns.mean()) / (returns.std() + 1e-6)
        weights += options.rate * advantages @ [gradient for _, gradient in plays] / len(plays)

    unseen = [knapsack(random, options.items) for _ in range(options.tests)]
    results = {
        name: sum(episode(environment, instance, policy, random)[0] for instance in unseen)
        for name, policy in (("learned", weights), ("random", untrained))
    }
    for name, total in results.items():
        print(f"{name}: {total:.0f} nodes on {len(unseen)} unseen instances")
    return results


if __name__ == "__main__":
    main()
