"""Learning-augmented branch-and-bound on SCIP.

The names here, with `branchlab.ecole`, are the public API. Each is imported on first use, so that
importing the package loads neither SCIP, Numba nor torch.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": ["BranchlabError", "Disagreement", "InputError", "InvalidSolution"],
    "files.schema": ["Schema"],
    "core.problem": ["Problem"],
    "core.decision": ["Branching", "Decision"],
    "instances.loading": ["generate", "read"],
    "problems.registry": ["get_problem"],
    "core.solver": ["Outcome", "Solver", "Tree"],
    "instances.cases": ["Split", "split"],
    "instances.pictures": ["draw_solution"],
    "policies.base": ["Policy"],
    "policies.branching": ["Branch"],
    "policies.cuts": ["Configure", "SelectCuts"],
    "policies.registry": ["as_policy"],
    "policies.storage": ["load_policy", "save_policy"],
    "envs.separators": ["SeparatorSetting"],
    "workers": ["Workers"],
    "datasets.collection": ["collect"],
    "datasets.dataset": ["Dataset", "load_dataset"],
    "training.imitation": ["train"],
    "training.evolution": ["finetune"],
    "training.selection": ["select"],
    "evaluation.grid": ["Method", "evaluate"],
    "evaluation.results": ["Results", "load_results"],
    "evaluation.report": ["report"],
    "evaluation.search_tree": ["SearchTree"],
    "experiments.running": ["run"],
    "scip.rows": ["Row", "add_cuts", "add_lazy_rows"],
    "solving": ["Result", "solve"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'branchlab' has no attribute '{name}'")
    return getattr(import_module(f"branchlab.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
