"""Finding a kind of decision, and a baseline, by its name."""

from typing import Any

from branchlab.core.kind import DecisionKind
from branchlab.core.rule import Rule
from branchlab.errors import InputError
from branchlab.plugins import Registry

_BUILT_IN = {
    "branching": "branchlab.decisions.branching.kind:BranchingKind",
    "cuts": "branchlab.decisions.cuts.kind:CutsKind",
    "separators": "branchlab.decisions.settings.kind:SettingsKind",
    "primal": "branchlab.decisions.primal.kind:PrimalKind",
    "neighbourhoods": "branchlab.decisions.primal.kind:NeighbourhoodsKind",
    "rows": "branchlab.decisions.rows.kind:RowsKind",
    "nodes": "branchlab.decisions.nodes.kind:NodesKind",
    "beam": "branchlab.decisions.beam.kind:BeamKind",
}

DEFAULT_KIND = "branching"
"""What is collected where no kind is named, and what a bare function decides."""


def _adopt(given: Any) -> tuple[str, DecisionKind]:
    kind = given() if isinstance(given, type) and issubclass(given, DecisionKind) else given
    if not isinstance(kind, DecisionKind):
        raise InputError(f"{given!r} is not a branchlab.DecisionKind")
    if not getattr(kind, "name", "") or not getattr(kind, "rules", ()):
        raise InputError(f"{type(kind).__name__} needs a `name` and its `rules`")
    tags = ["", "baseline", *(rule.tag for rule in kind.rules)]
    if len(set(tags)) < len(tags):
        raise InputError(f"each rule of '{kind.name}' needs a `tag` of its own")
    for rule in (*kind.rules, *kind.baselines.values()):
        if getattr(rule, "kind", None) != kind.name:
            raise InputError(f"{rule!r} is listed by '{kind.name}', but that is not its `kind`")
    return kind.name, kind


KINDS = Registry("kind of decision", "branchlab.decisions", _BUILT_IN, _adopt)


def register_kind(kind: DecisionKind | type[DecisionKind]) -> None:
    """Make a kind of decision of your own known by its name.

    It travels to worker processes with the policies and collections that use it. An installed
    package can offer it under the entry-point group `branchlab.decisions` instead.

    Parameters
    ----------
    kind
        A `DecisionKind`, or its class. It replaces an earlier one of its name, but no built-in one.

    Examples
    --------
    >>> branchlab.register_kind(Diving)
    >>> data = branchlab.collect(instances, "data", decision="diving")
    """
    KINDS.register(kind)


def find_baseline(name: str) -> Rule | None:
    return next((kind.baselines[name] for kind in KINDS if name in kind.baselines), None)


def baseline_names() -> list[str]:
    return [name for kind in KINDS for name in kind.baselines]
