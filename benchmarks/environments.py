"""What an environment costs: the time of a step over a plain callback, and memory over episodes.

python benchmarks/environments.py step
python benchmarks/environments.py memory
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psutil
from harness import print_header, print_row
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Branchrule, Model, quicksum

import branchlab.ecole as ecole

UNPERMUTED = {
    f"randomization/{name}": 0 for name in ("permutationseed", "randomseedshift", "lpseed")
}


def market_split(nodes: int) -> Model:
    """Tiny LPs and an endless tree, so that the overhead of a decision stands out."""
    model = Model()
    model.hideOutput()
    for switch in (model.setPresolve, model.setSeparating, model.setHeuristics):
        switch(SCIP_PARAMSETTING.OFF)
    model.setParams({"limits/nodes": nodes, "conflict/enable": False})
    x = [model.addVar(vtype="B") for _ in range(30)]
    for weights in np.random.RandomState(0).randint(100, size=(4, len(x))).tolist():
        model.addCons(quicksum(w * v for w, v in zip(weights, x, strict=True)) == sum(weights) // 2)
    return model


class FirstCandidate(Branchrule):
    calls = 0

    def branchexeclp(self, allowaddcons: bool) -> dict[str, int]:
        self.calls += 1
        self.model.branchVar(self.model.getLPBranchCands()[0][0])
        return {"result": SCIP_RESULT.BRANCHED}


def with_callback(nodes: int) -> tuple[int, float]:
    model, rule = market_split(nodes), FirstCandidate()
    model.includeBranchrule(rule, "first", "", 10**7, -1, 1.0)
    start = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - start
    model.free()
    return rule.calls, seconds


def with_steps(nodes: int) -> tuple[int, float]:
    environment, model = (
        ecole.environment.Branching(None, scip_params=UNPERMUTED),
        market_split(nodes),
    )
    start, steps = time.perf_counter(), 0
    _, actions, _, done, _ = environment.reset(model)
    while not done:
        _, actions, _, done, _ = environment.step(actions[0])
        steps += 1
    return steps, time.perf_counter() - start


def with_steps_in_a_thread(nodes: int) -> tuple[int, float]:
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(with_steps, nodes).result()


def step(nodes: int, repeats: int) -> None:
    ways = (with_callback, with_steps, with_steps_in_a_thread)
    runs = np.array([[way(nodes) for way in ways] for _ in range(repeats)])
    decisions, seconds = np.median(runs, axis=0).T
    print_header(["way", "decisions", "ms a decision", "over the callback, ms"])
    each = 1000 * seconds / decisions
    for way, count, ms in zip(ways, decisions, each, strict=True):
        print_row(way.__name__, int(count), round(ms, 3), round(ms - each[0], 3))


class Sharing(ecole.information.Nothing):
    def extract(self, model: Any, done: bool) -> dict[str, int]:
        return {"nodes": model.as_pyscipopt().getNNodes()}


def memory(episodes: int) -> None:
    """Every other episode is abandoned. Two environments take turns; one hands its model out."""
    observations = (ecole.observation.NodeBipartite(), ecole.observation.Khalil2016())
    environments = [
        ecole.environment.Branching(observations, ecole.reward.PrimalDualIntegral(), information)
        for information in (None, Sharing())
    ]
    model, process, sizes = market_split(nodes=10), psutil.Process(), []
    print_header(["episodes", "largest resident memory since the last row, MB"])
    for episode in range(1, episodes + 1):
        environment = environments[episode // 2 % 2]
        _, actions, _, done, _ = environment.reset(model)
        while not done and episode % 2:
            _, actions, _, done, _ = environment.step(actions[0])
        sizes.append(process.memory_info().rss)
        if episode % max(episodes // 5, 1) == 0:
            print_row(episode, round(max(sizes) / 1e6))
            sizes.clear()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["step", "memory"])
    parser.add_argument("--nodes", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--episodes", type=int, default=1000)
    arguments = parser.parse_args()
    if arguments.table == "step":
        step(arguments.nodes, arguments.repeats)
    else:
        memory(arguments.episodes)
