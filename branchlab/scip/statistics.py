"""Counters and clocks of a finished solve that PySCIPOpt does not expose."""

import ctypes
from collections import Counter

from pyscipopt import Model

from branchlab.scip.api import INT, LONG, PTR, REAL, STRING, direct
from branchlab.scip.library import address

_find_rule = direct("SCIPfindBranchrule", PTR, PTR, STRING)
_rule_calls = direct("SCIPbranchruleGetNLPCalls", LONG, PTR)
_rule_seconds = direct("SCIPbranchruleGetTime", REAL, PTR)
_rule_cutoffs = direct("SCIPbranchruleGetNCutoffs", LONG, PTR)
_rule_reductions = direct("SCIPbranchruleGetNDomredsFound", LONG, PTR)
_find_selector = direct("SCIPfindCutsel", PTR, PTR, STRING)
_selector_seconds = direct("SCIPcutselGetTime", REAL, PTR)
_tree_size = direct("SCIPgetTreesizeEstimation", REAL, PTR)
_active_pricers = direct("SCIPgetNActivePricers", INT, PTR)

_CLOCKS = (
    ("branching", "Branchrules", _rule_seconds),
    ("heuristics", "Heurs", direct("SCIPheurGetTime", REAL, PTR)),
    ("separation", "Sepas", direct("SCIPsepaGetTime", REAL, PTR)),
    ("separation", "Conshdlrs", direct("SCIPconshdlrGetSepaTime", REAL, PTR)),
    ("pricing", "Pricers", direct("SCIPpricerGetTime", REAL, PTR)),
)
_PLUGIN_LISTS = {
    kind: (direct(f"SCIPget{kind}", PTR, PTR), direct(f"SCIPgetN{kind}", INT, PTR))
    for kind in (*(kind for _, kind, _ in _CLOCKS), "Props")
}
_NAMED_CLOCKS = (
    ("separating", "Sepas", "sepa"),
    ("heuristics", "Heurs", "heur"),
    ("branching", "Branchrules", "branchrule"),
    ("propagating", "Props", "prop"),
)


def _plugins(model: Model, kind: str) -> list[int]:
    array, count = (function(address(model)) for function in _PLUGIN_LISTS[kind])
    return list((ctypes.c_ssize_t * count).from_address(array)) if count else []


def has_pricer(model: Model) -> bool:
    return bool(_active_pricers(address(model)))


def estimated_nodes(model: Model) -> float:
    """The size that SCIP expects the current tree to reach; negative if it cannot tell yet."""
    return _tree_size(address(model))


def fair_nodes(model: Model) -> int:
    """Nodes, plus the two children that each cutoff or reduction by strong branching spared."""
    rules = _plugins(model, "Branchrules")
    return model.getNTotalNodes() + 2 * sum(_rule_cutoffs(r) + _rule_reductions(r) for r in rules)


def rule_usage(model: Model, name: str) -> tuple[float, int]:
    """The seconds in, and the calls of, one of SCIP's own branching rules."""
    rule = _find_rule(address(model), name.encode())
    return _rule_seconds(rule), _rule_calls(rule)


def selector_usage(model: Model, name: str) -> tuple[float, int]:
    """The seconds in one of SCIP's own cut selectors, and 1 if it ran: SCIP keeps no count."""
    seconds = _selector_seconds(_find_selector(address(model), name.encode()))
    return seconds, int(seconds > 0)


def phase_seconds(model: Model) -> dict[str, float]:
    """Seconds in presolving, branching, heuristics, separation and pricing."""
    seconds: Counter[str] = Counter(presolving=model.getPresolvingTime())
    for phase, kind, clock in _CLOCKS:
        seconds[phase] += sum(map(clock, _plugins(model, kind)))
    return dict(seconds)


def plugin_seconds(model: Model) -> dict[str, float]:
    """Seconds in each plugin that took any, under the prefix of its parameters."""
    seconds = {"presolving": model.getPresolvingTime()}
    for prefix, kind, stem in _NAMED_CLOCKS:
        name = direct(f"SCIP{stem}GetName", STRING, PTR)
        clock = direct(f"SCIP{stem}GetTime", REAL, PTR)
        seconds |= {f"{prefix}/{name(p).decode()}": clock(p) for p in _plugins(model, kind)}
    return {name: spent for name, spent in seconds.items() if spent > 0}
