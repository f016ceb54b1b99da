"""Imitate strong branching on set cover, with nothing but Ecole's interface and torch.

    python examples/imitation_learning.py

`branchlab run` does the same job faster and with compiled inference; this shows the loop itself.
"""

import argparse
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import torch

import branchlab.ecole as ecole

PARAMETERS = {
    "separating/maxrounds": 0,
    "separating/maxroundsroot": 0,
    "presolving/maxrestarts": 0,
}

Sample = tuple[torch.Tensor, torch.Tensor]


def inputs(observation: Any, actions: np.ndarray) -> torch.Tensor:
    """The candidates' features, each scaled to [0, 1] among them."""
    features = observation.features[actions]
    features = (features - features.min(axis=0)) / np.maximum(np.ptp(features, axis=0), 1e-9)
    return torch.tensor(features, dtype=torch.float32)


def demonstrations(instances: Iterator[Any], steps_each: int = 30) -> Iterator[Sample]:
    """Features, and which candidates strong branching rates best, along its own trees."""
    observe = (ecole.observation.Khalil2016(), ecole.observation.StrongBranchingScores())
    environment = ecole.environment.Branching(observe, scip_params=PARAMETERS)
    for instance in instances:
        observation, actions, _, done, _ = environment.reset(instance)
        for _ in range(steps_each):
            if done:
                break
            scores = np.nan_to_num(observation[1][actions])
            yield inputs(observation[0], actions), torch.tensor(scores >= 0.999 * scores.max())
            observation, actions, _, done, _ = environment.step(actions[scores.argmax()])


def fit(samples: list[Sample], epochs: int) -> torch.nn.Module:
    width = len(ecole.observation.Khalil2016Obs.Features)
    network = torch.nn.Sequential(
        torch.nn.Linear(width, 32), torch.nn.ReLU(), torch.nn.Linear(32, 1)
    )
    optimiser = torch.optim.Adam(network.parameters(), lr=1e-3)
    for _ in range(epochs):
        for position in torch.randperm(len(samples)):
            features, best = samples[position]
            loss = -network(features).ravel().log_softmax(0)[best].logsumexp(0)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
    return network.requires_grad_(False)


def nodes(instances: list[Any], choose: Callable[[Any, np.ndarray], int]) -> float:
    environment = ecole.environment.Branching(
        ecole.observation.Khalil2016(), ecole.reward.NNodes(), scip_params=PARAMETERS
    )
    environment.seed(0)
    total = 0.0
    for instance in instances:
        observation, actions, reward, done, _ = environment.reset(instance)
        total += reward
        while not done:
            observation, actions, reward, done, _ = environment.step(choose(observation, actions))
            total += reward
    return total


def main(arguments: list[str] | None = None) -> dict[str, float]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=400)
    parser.add_argument("--columns", type=int, default=500)
    parser.add_argument("--density", type=float, default=0.05)
    parser.add_argument("--max-cost", type=int, default=100)
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--tests", type=int, default=10)
    options = parser.parse_args(arguments)
    ecole.seed(0)
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    instances = ecole.instance.SetCoverGenerator(
        options.rows, options.columns, options.density, options.max_cost
    )

    network = fit(list(islice(demonstrations(instances), options.samples)), options.epochs)

    unseen = list(islice(instances, options.tests))
    results = {
        "learned": nodes(unseen, lambda seen, a: a[network(inputs(seen, a)).argmax()]),
        "random": nodes(unseen, lambda _, actions: random.choice(actions)),
    }
    for name, total in results.items():
        print(f"{name}: {total:.0f} nodes on {len(unseen)} unseen instances")
    return results


if __name__ == "__main__":
    main()
