"""Policies of your own: a function, a scikit-learn estimator and a torch module."""

import sys
from pathlib import Path

import numpy as np
import torch
from sklearn.ensemble import ExtraTreesRegressor

import branchlab as bl


def balanced(decision: bl.Branching) -> np.ndarray:
    gains, _ = decision.pseudocosts()
    return gains.min(axis=1)


class Gated(torch.nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.value, self.gate = torch.nn.Linear(inputs, 1), torch.nn.Linear(inputs, 1)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.value(inputs) * self.gate(inputs).sigmoid()


def main(out: Path, workers: bl.Workers | None = None) -> bl.Results:
    instances = bl.split("auction", train=4, valid=1, test=2, size={"items": 40, "bids": 200})
    data = bl.collect(instances, out / "data", "no-cuts", samples=10, workers=workers)
    bl.save_policy(bl.train(data, Gated), out / "gated.safetensors")
    policies = {
        "pseudocost": "pseudocost",
        "balanced": balanced,
        "learned forest": bl.train(data, ExtraTreesRegressor(30, max_depth=8)),
        "learned gate": bl.load_policy(out / "gated.safetensors", module=Gated),
    }
    methods = {name: [policy, "no-cuts"] for name, policy in policies.items()}
    return bl.evaluate(instances.test, methods, out=out, workers=workers)


if __name__ == "__main__":
    print(main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/own-policy")))
