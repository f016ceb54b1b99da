"""The time to extract observations: beside PySCIPOpt and real Ecole, and against problem size.

python benchmarks/observations.py peers      (real Ecole's rows need it on the path)
python benchmarks/observations.py peers --no-khalil      (for conda-forge's, where that crashes)
python benchmarks/observations.py scaling
"""

import argparse
import importlib.util
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from harness import print_header, print_row
from pyscipopt import SCIP_PARAMSETTING

import branchlab
import branchlab.ecole as ours
from branchlab.problems.milp.instance import from_matrix, incidence
from branchlab.scip.graph import bipartite

OBSERVATIONS = {
    "NodeBipartite": lambda ecole: ecole.observation.NodeBipartite(),
    "NodeBipartite(cache=True)": lambda ecole: ecole.observation.NodeBipartite(cache=True),
    "Khalil2016": lambda ecole: ecole.observation.Khalil2016(),
    "Khalil2016(pseudo_candidates=True)": lambda ecole: ecole.observation.Khalil2016(True),
}


def seconds(function: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    function()
    return clock() - start


class OnPySCIPOpt(ours.information.Nothing):
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def extract(self, model: Any, done: bool) -> Any:
        return self.function(model.as_pyscipopt())


def contestants(khalil: bool) -> list[tuple[str, str, Any, Any]]:
    """For each: the observation, who extracts it, their library, and the function."""
    theirs = OnPySCIPOpt(lambda scip: scip.getBipartiteGraphRepresentation(suppress_warnings=True))
    found = [
        ("bipartite", "ours", ours, OnPySCIPOpt(bipartite)),
        ("bipartite", "PySCIPOpt", ours, theirs),
    ]
    if importlib.util.find_spec("ecole"):
        importlib.import_module("branchlab.ecole.bridge")  # so that both run on one SCIP
        real = importlib.import_module("ecole")
        for name, make in OBSERVATIONS.items():
            if khalil or not name.startswith("Khalil"):
                found += [(name, "ours", ours, make(ours)), (name, "Ecole", real, make(real))]
    return found


def time_nodes(ecole: Any, function: Any, path: Path, cut_rounds: int) -> Iterator[float]:
    """The seconds of one extraction at each node, just after its LP, as an agent meets them."""
    parameters = {
        "separating/maxroundsroot": cut_rounds,
        "separating/maxrounds": 0,
        "presolving/maxrestarts": 0,
    }
    environment = ecole.environment.Branching(None, scip_params=parameters)
    environment.seed(0)
    _, actions, _, done, _ = environment.reset(str(path))
    function.before_reset(environment.model)
    while not done:
        yield seconds(partial(function.extract, environment.model, False))
        _, actions, _, done, _ = environment.step(actions[0])


def peers(instances: int, nodes: int, cut_rounds: int, khalil: bool) -> None:
    """Set cover 500 x 1000. All contestants walk the same tree, taking turns at each node."""
    entries, times = contestants(khalil), []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(instances):
            path = Path(folder) / "setcover.lp"
            path.write_bytes(branchlab.generate("setcover", seed).content)
            walks = [time_nodes(*entry[2:], path, cut_rounds) for entry in entries]
            times += islice(zip(*walks, strict=True), nodes)
    print(f"median over {len(times)} nodes")
    print_header(["observation", "ours, ms", "peer", "peer, ms", "ratio"])
    pairs = 1000 * np.median(times, axis=0).reshape(-1, 2)
    for (name, peer, *_), (mine, theirs) in zip(entries[1::2], pairs, strict=True):
        print_row(name, round(mine, 3), peer, round(theirs, 3), round(theirs / mine, 1))


def wide_cover(columns: int, rows: int = 99, per_column: int = 5) -> Any:
    """Dear random columns, and cheap ones that form an odd cycle: a quick, fractional root LP."""
    random = np.random.default_rng(0)
    firsts = random.integers(rows, size=(columns - rows, 1))
    members = (firsts + np.cumsum(random.integers(1, 10, (len(firsts), per_column)), axis=1)) % rows
    cycle = [[row, (row + 1) % rows] for row in range(rows)]
    matrix = incidence(cycle + members.tolist(), rows).T.tocsr()
    costs = np.concatenate([np.ones(rows), random.integers(50, 100, len(members))])
    return from_matrix("wide", costs, [(matrix, ">=", 1)])


def scaling(sizes: list[int]) -> None:
    """The least CPU time of four extractions, in nanoseconds a nonzero."""
    module = ours.observation
    at_root = (module.NodeBipartite(), module.Khalil2016(pseudo_candidates=True))
    print_header(["variables", "nonzeros", "MilpBipartite", "NodeBipartite", "Khalil2016 of all"])
    for size in sizes:
        model = ours.scip.Model.from_instance(wide_cover(size))
        scip = model.as_pyscipopt()
        for switch in (scip.setPresolve, scip.setSeparating, scip.setHeuristics):
            switch(SCIP_PARAMSETTING.OFF)
        scip.setParams({"misc/usesymmetry": 0, "propagating/maxroundsroot": 0})

        def fastest(function: Any, model: Any = model) -> float:
            return min(
                seconds(partial(function.extract, model, False), time.process_time)
                for _ in range(4)
            )

        times = [fastest(module.MilpBipartite())]
        ours.dynamics.BranchingDynamics().reset_dynamics(model)
        nonzeros = at_root[0].extract(model, False).edge_features.nnz
        times += map(fastest, at_root)
        print_row(size, nonzeros, *(round(1e9 * each / nonzeros) for each in times))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["peers", "scaling"])
    parser.add_argument("--instances", type=int, default=8)
    parser.add_argument("--nodes", type=int, default=50)
    parser.add_argument("--cut-rounds", type=int, default=0, help="at the root")
    parser.add_argument("--khalil", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--sizes", type=int, nargs="+", default=[3_000, 30_000, 100_000, 300_000])
    arguments = parser.parse_args()
    if arguments.table == "peers":
        peers(arguments.instances, arguments.nodes, arguments.cut_rounds, arguments.khalil)
    else:
        scaling(arguments.sizes)
