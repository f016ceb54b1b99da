"""The modules in which public names were defined at an earlier release. They stay importable."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "envs.separators": ["decisions.settings.separators"],
    "policies.branching": ["decisions.branching.rules"],
    "policies.cuts": ["decisions.cuts.rules", "decisions.settings.rules"],
    "problems.base": ["core.problem"],
    "problems.cases": ["instances.cases", "instances.splits"],
    "problems.decisions": ["core.decision"],
    "problems.instances": ["instances.loading"],
    "problems.pictures": ["instances.pictures"],
    "problems.solver": ["core.solver"],
}
"""Each old module, and those that now hold its names."""


class _OldNames:
    """The finder and the loader of modules that pass every name on."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        package, _, module = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == "branchlab" and module in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.partition(".")[2]]:
            names = vars(import_module(f"branchlab.{home}")).items()
            vars(module).update((name, value) for name, value in names if name[0] != "_")


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())
