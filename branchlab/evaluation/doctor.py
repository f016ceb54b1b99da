"""Checks of an installation. Each returns what it found, or raises."""

from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from branchlab.errors import BranchlabError
from branchlab.workers import Failure, Task, Workers

_EXTRAS = {
    "cluster": "distributed",
    "gymnasium": "gymnasium",
    "highs": "highspy",
    "pyg": "torch-geometric",
}
_ITEMS = 12
_SECONDS = 60


def _installation() -> str:
    from branchlab.evaluation.environment import machine, versions

    return "\n".join([*(f"{name} {number}" for name, number in versions().items()), machine()])


def _extras() -> str:
    def state(package: str) -> str:
        try:
            return f"{package} {version(package)}"
        except PackageNotFoundError:
            return "not installed"

    return "\n".join(f"{extra}: {state(package)}" for extra, package in _EXTRAS.items())


def _solve_natively() -> int:
    """Branch on a knapsack with compiled features; the number of decisions that were checked."""
    from pyscipopt import SCIP_PARAMSETTING, quicksum

    from branchlab.core.decision import Branching
    from branchlab.decisions.branching.variables import VariableBrancher
    from branchlab.scip.models import quiet_model
    from branchlab.solving import solve

    fraction = VariableBrancher.feature_sets["variables"].index("fraction")

    def compare(decision: Branching) -> np.ndarray:
        native = decision.features("variables")[:, fraction]
        plain = decision.model.getLPBranchCands()[2]
        if len(native) != len(plain) or not np.allclose(sorted(native), sorted(plain), atol=1e-5):
            raise BranchlabError("the kernels and PySCIPOpt see different LP solutions")
        return native

    weights, values = np.random.RandomState(0).randint(20, 60, (2, _ITEMS))
    capacity = int(weights.sum() // 2)
    model = quiet_model()
    for switch in (model.setPresolve, model.setHeuristics, model.setSeparating):
        switch(SCIP_PARAMSETTING.OFF)
    items = [model.addVar(vtype="B", obj=int(value)) for value in values]
    model.addCons(quicksum(int(w) * x for w, x in zip(weights, items, strict=True)) <= capacity)
    model.setMaximize()
    result = solve(model, compare, time_limit=_SECONDS)
    subsets = np.arange(2**_ITEMS)[:, None] >> np.arange(_ITEMS) & 1
    best = (subsets @ values)[subsets @ weights <= capacity].max()
    if not result.policy_calls or round(result.objective or 0) != best:
        raise BranchlabError(f"a knapsack with the optimum {best} ended with {result}")
    return result.policy_calls


def _native_path() -> str:
    # In a worker, since a libscip that does not fit would crash and not raise.
    with Workers(1, progress=False) as workers:
        ((_, decisions),) = workers.run([Task(_solve_natively, _SECONDS, "knapsack")], "doctor")
    if isinstance(decisions, Failure):
        raise BranchlabError(decisions.cause)
    return f"ok: in a worker process, the kernels agree with PySCIPOpt at {decisions} nodes"


def _kernel_cache() -> str:
    from branchlab.scip.variable_features import variable_features

    folder = variable_features.stats.cache_path  # type: ignore[attr-defined]
    return folder or "none, so each process compiles anew; set NUMBA_CACHE_DIR to a writable folder"


def _pretrained() -> str:
    from branchlab.policies.registry import as_policy, pretrained_names

    return f"{len([as_policy(name) for name in pretrained_names()])} policies load"


CHECKS: dict[str, Callable[[], str]] = {
    "versions": _installation,
    "extras": _extras,
    "native path": _native_path,
    "kernel cache": _kernel_cache,
    "pretrained": _pretrained,
}
