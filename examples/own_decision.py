"""A kind of decision of your own: which binary variables to set to 1 in a dive from the root.

Its labels come after the solve, from the best solution, and judge each variable by itself.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT, Heur, Model

import branchlab as bl
import branchlab.ecole as ecole

FEATURES = {"root": ("lp_value", "reduced_cost", "objective", "rows")}


class Guess(bl.LateDecision):
    """The candidates are the binary variables that presolving has left."""

    kind = "diving"

    def __init__(self, model: Model) -> None:
        self.model = model
        place = {v.ptr(): i for i, v in enumerate(model.getVars(transformed=True))}
        pairs = [(v, model.getTransformedVar(v)) for v in model.getVars() if v.vtype() == "BINARY"]
        self.originals = [original for original, v in pairs if v.isInLP()]
        self.variables = [v for _, v in pairs if v.isInLP()]
        self.indices = np.array([place[v.ptr()] for v in self.variables], int)  # in the graph

    def __len__(self) -> int:
        return len(self.variables)

    def names(self) -> list[str]:
        return [v.name for v in self.originals]

    def features(self, feature_set: str | None = None) -> np.ndarray:
        cost = self.model.getVarRedcost
        rows = [(v.getLPSol(), cost(v), v.getObj(), v.getNLocksUp()) for v in self.variables]
        return np.array(rows, np.float32)

    def heuristic(self) -> np.ndarray:
        return np.array([v.getLPSol() for v in self.variables])

    def hindsight(self) -> Callable[[], np.ndarray]:
        model, originals = self.model, self.originals  # which, unlike the others, outlive restarts

        def in_best_solution() -> np.ndarray:
            if not model.getNSols():
                return np.full(len(originals), np.nan)
            return np.round([model.getSolVal(model.getBestSol(), v) for v in originals])

        return in_best_solution


class Diver(Heur):
    """Sets the chosen variables to 1 in turn, and offers SCIP the LP solution that is left."""

    def __init__(self, choose: Callable[[Guess], Any]) -> None:
        self.choose = choose

    @bl.guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def heurexec(self, timing: int, infeasible: bool) -> dict[str, int]:
        model = self.model
        if infeasible or model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        guess = Guess(model)
        if not len(guess) or (chosen := self.choose(guess)) is None:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        model.startProbing()
        found = self.dive([guess.variables[position] for position in chosen])
        model.endProbing()
        return {"result": SCIP_RESULT.FOUNDSOL if found else SCIP_RESULT.DIDNOTFIND}

    def dive(self, variables: list[Any]) -> bool:
        model = self.model
        for variable in variables:
            if variable.getUbLocal() > 0.5:
                model.newProbingNode()
                model.fixVarProbing(variable, 1)
                if model.propagateProbing(-1)[0]:
                    model.backtrackProbing(model.getProbingDepth() - 1)
        if any(model.solveProbingLP()):
            return False
        return model.trySol(model.createSol(self, initlp=True), printreason=False)


@dataclass(frozen=True)
class Dive(bl.ScoredRule):
    """Tries the variables whose chance is at least `sure`, the likeliest first."""

    sure: float = 0.05
    kind = "diving"
    tag = "dive"

    def act(self, decision: Guess, scores: np.ndarray) -> np.ndarray:
        order = np.argsort(-scores, kind="stable")
        return order[scores[order] >= self.sure]


class Diving(bl.DecisionKind):
    name = "diving"
    features = FEATURES
    rules = (Dive,)
    baselines: ClassVar = {"lp-dive": Dive(Guess.heuristic)}
    pointwise = several = rare = True
    classical = "LP value"

    def steer(self, tree: bl.Tree, solver: bl.Solver, choose: Callable[[Guess], Any]) -> None:
        at_root = {"freq": 0, "maxdepth": 0, "timingmask": SCIP_HEURTIMING.AFTERLPNODE}
        tree.model.includeHeur(Diver(choose), "diving", "a guided dive", "d", **at_root)

    def has_graph(self, tree: bl.Tree) -> bool:
        return True


bl.register_kind(Diving)


def main(out: Path, workers: bl.Workers | None = None) -> bl.Results:
    size, settings = {"items": 30, "bids": 150}, {"separating/maxroundsroot": 0}
    instances = bl.split("auction", train=8, valid=3, test=3, size=size, settings=settings)
    data = bl.collect(instances, out / "data", decision="diving", workers=workers)
    bl.save_policy(bl.train(data, "linear", rule={"sure": 0.02}), out / "dive.safetensors")
    policy = bl.load_policy(out / "dive.safetensors")
    print(policy.origin["learned"]["diagnosis"]["accuracy"])

    with ecole.environment.Deciding(kind="diving", scip_params=settings) as env:
        features, action_set, _, done, _ = env.reset(bl.generate("auction", 4, **size))
        while not done:
            features, action_set, _, done, _ = env.step(action_set[features[:, 0] > 0.5])
        print("stepped to", env.model.outcome.status, env.model.primal_bound)

    return bl.evaluate(instances.test, ["default", "lp-dive", policy], out=out, workers=workers)


if __name__ == "__main__":
    print(main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/own-decision")))
