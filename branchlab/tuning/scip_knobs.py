"""The settings of SCIP that `tune` tries. None is a tolerance or a limit: all solves stay exact."""

from collections.abc import Iterable, Mapping

from branchlab.decisions.scored import TOP_PRIORITY
from branchlab.decisions.settings.parameters import DeferPairRows
from branchlab.decisions.settings.separators import DIVES, SCIP_GROUPS, SUB_MIPS
from branchlab.scip.models import ParameterValue
from branchlab.tuning.knobs import Knob, Option


def _under(prefix: str, **values: ParameterValue) -> dict[str, ParameterValue]:
    return {f"{prefix}/{name}": value for name, value in values.items()}


def _each(kind: str, names: Iterable[str], **values: ParameterValue) -> dict[str, ParameterValue]:
    return {key: v for name in names for key, v in _under(f"{kind}/{name}", **values).items()}


def _plugins(kind: str, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"{kind}/{name}" for name in names)


_SEPARATORS = [name for members in SCIP_GROUPS.values() for name in members]
_AT_ROOT_ONLY = ("clique", "mcf", "rlt", "disjunctive")
_IN_TREE = [name for name in _SEPARATORS if name not in _AT_ROOT_ONLY]
_GOOD_DIVES = ("farkasdiving", "guideddiving", "pscostdiving")
_ROUNDINGS = ("randrounding", "zirounding", "shifting", "intshifting", "feaspump")
_CUTS = ("separating",)
NO_CUTS = {"root cuts": ("none",)}
_NO_TREE_CUTS = {**NO_CUTS, "tree cuts": ("none",)}
_NO_STRONG_BRANCHING = {"branching": ("pseudocosts", "learned", "cheap")}
_RELIABILITY = "branching/relpscost"

_SEPARATION = (
    Knob(
        "root cuts",
        "cuts",
        {
            "none": Option("no cuts", _under("separating", maxroundsroot=0, maxrounds=0), -0.2),
            "5 rounds": Option(
                "5 rounds of cuts at the root", {"separating/maxroundsroot": 5}, -0.1
            ),
            "20 rounds": Option(
                "20 rounds of cuts at the root", {"separating/maxroundsroot": 20}, 0.1
            ),
            "impatient": Option(
                "root cuts only while they move the bound",
                {"separating/maxstallroundsroot": 2},
            ),
        },
        _CUTS,
        0.15,
    ),
    Knob(
        "tree cuts",
        "cuts",
        {
            "none": Option("no cuts in the tree", {"separating/maxrounds": 0}, -0.1),
            "pool": Option(
                "only the root's cuts in the tree", _each("separating", _IN_TREE, freq=0), 0.2
            ),
            "one round": Option("one round of cuts at a node", {"separating/maxrounds": 1}, 0.2),
        },
        _CUTS,
        0.06,
        NO_CUTS,
    ),
    Knob(
        "aggregation",
        "cuts",
        {
            "light": Option(
                "less effort on rounding and cover cuts",
                _under("separating/aggregation", maxtriesroot=100, maxfailsroot=20, maxaggrsroot=3)
                | _under("separating/aggregation", maxtries=50, maxfails=10, maxtestdelta=4),
                1.0,
            ),
            "single rows": Option(
                "rounding and cover cuts from single rows",
                _under("separating/aggregation", maxaggrs=0, maxaggrsroot=0, maxtestdelta=4),
                0.4,
            ),
            "off": Option(
                "no rounding and cover cuts", _each("separating", ["aggregation"], freq=-1), -0.5
            ),
        },
        ("separating/aggregation",),
        0.15,
        NO_CUTS,
    ),
    Knob(
        "gomory",
        "cuts",
        {
            "light": Option(
                "fewer Gomory cuts, at the root alone",
                _under("separating/gomory", freq=0, maxsepacutsroot=50, genbothgomscg=False),
                0.8,
            ),
            "off": Option("no Gomory cuts", {"separating/gomory/freq": -1}, 1.0),
        },
        ("separating/gomory",),
        0.07,
        NO_CUTS,
    ),
    Knob(
        "zerohalf",
        "cuts",
        {"off": Option("no zero-half cuts", {"separating/zerohalf/freq": -1})},
        ("separating/zerohalf",),
        idle_under=NO_CUTS,
    ),
    Knob(
        "clique",
        "cuts",
        {
            "off": Option("no clique cuts", {"separating/clique/freq": -1}, 0.3),
            "tree": Option("clique cuts in the tree too", {"separating/clique/freq": 5}),
        },
        ("separating/clique",),
        idle_under=NO_CUTS,
    ),
    Knob(
        "other cuts",
        "cuts",
        {
            "off": Option(
                "no rarer kinds of cut", _each("separating", SCIP_GROUPS["other"], freq=-1), 0.7
            )
        },
        _plugins("separating", SCIP_GROUPS["other"]),
        idle_under=NO_CUTS,
    ),
    Knob(
        "cut pool",
        "cuts",
        {
            "small": Option(
                "a small pool of cuts",
                _under("separating", cutagelimit=15, filtercutpoolrel=True),
                -0.2,
            ),
            "often": Option("pooled cuts at every other level", {"separating/poolfreq": 2}, 0.15),
        },
        _CUTS,
        idle_under=NO_CUTS,
    ),
    Knob(
        "knapsack cuts",
        "cuts",
        {
            "tree": Option(
                "knapsack cuts in the tree too", {"constraints/knapsack/sepafreq": 2}, 0.15
            )
        },
        _CUTS,
        idle_under=_NO_TREE_CUTS,
    ),
    Knob(
        "cut selection",
        "cut selection",
        {
            "few": Option("few cuts a round", _under("separating", maxcutsroot=50, maxcuts=20)),
            "parallel": Option(
                "more cuts that are alike",
                _under("cutselection/hybrid", minortho=0.5, minorthoroot=0.5),
            ),
            "ensemble": Option(
                "SCIP's selector of sparse cuts", {"cutselection/ensemble/priority": TOP_PRIORITY}
            ),
        },
        _CUTS,
        idle_under=NO_CUTS,
    ),
)

_HEURISTICS = (
    Knob(
        "sub-MIPs",
        "heuristics",
        {
            "off": Option("no sub-MIP heuristics", _each("heuristics", SUB_MIPS, freq=-1), -0.2),
            "two": Option(
                "RENS and RINS as the only sub-MIP heuristics",
                _each("heuristics", ("alns", "crossover", "gins", "lpface"), freq=-1),
                0.5,
            ),
            "eager": Option(
                "frequent RINS and crossover",
                _each("heuristics", ("alns", "gins", "lpface"), freq=-1)
                | _each("heuristics", ("rins", "crossover"), freq=5, nwaitingnodes=20),
            ),
        },
        _plugins("heuristics", SUB_MIPS),
        0.1,
    ),
    Knob(
        "dives",
        "heuristics",
        {
            "off": Option("no diving heuristics", _each("heuristics", DIVES, freq=-1), 0.6),
            "three": Option(
                "three diving heuristics",
                _each("heuristics", (d for d in DIVES if d not in _GOOD_DIVES), freq=-1),
                0.5,
            ),
        },
        _plugins("heuristics", DIVES),
        0.1,
    ),
    Knob(
        "roundings",
        "heuristics",
        {"few": Option("few rounding heuristics", _each("heuristics", _ROUNDINGS, freq=-1), 0.7)},
        _plugins("heuristics", _ROUNDINGS),
    ),
)

_BRANCHING = (
    Knob(
        "branching",
        "branching",
        {
            "pseudocosts": Option(
                "branching by pseudocosts alone", {"branching/pscost/priority": TOP_PRIORITY}, -0.2
            )
        },
        ("branching",),
        0.2,
    ),
    Knob(
        "reliability",
        "branching",
        {
            "low": Option("less strong branching", {f"{_RELIABILITY}/maxreliable": 1}, 0.3),
            "narrow": Option(
                "strong branching on few candidates",
                _under(_RELIABILITY, maxlookahead=3, initcand=8),
                0.3,
            ),
            "brief": Option(
                "brief strong branching on few candidates",
                _under(_RELIABILITY, maxreliable=2, maxlookahead=4, initcand=10, inititer=15),
                0.3,
            ),
        },
        (_RELIABILITY,),
        0.04,
        _NO_STRONG_BRANCHING,
    ),
    Knob(
        "strong propagation",
        "branching",
        {
            "off": Option(
                "strong branching without propagation", {f"{_RELIABILITY}/maxproprounds": 0}, 0.15
            )
        },
        (_RELIABILITY,),
        idle_under=_NO_STRONG_BRANCHING,
    ),
    Knob(
        "branching score",
        "branching",
        {
            "ancestral": Option("ancestral pseudocosts", {"branching/collectancpscost": True}),
            "inferences": Option(
                "more weight on inferences and conflicts",
                _under(_RELIABILITY, inferenceweight=0.5, conflictweight=0.5),
            ),
        },
        ("branching",),
        0.0,
        _NO_STRONG_BRANCHING,
    ),
    Knob(
        "node selection",
        "nodes",
        {
            "bound": Option(
                "best-bound search", {"nodeselection/bfs/stdpriority": TOP_PRIORITY}, 0.04
            ),
            "plunges": Option("longer plunges", {"nodeselection/estimate/maxplungequot": 0.7}),
            "depth": Option(
                "depth-first search with returns to the best node",
                {"nodeselection/restartdfs/stdpriority": TOP_PRIORITY},
                -0.25,
            ),
        },
        sway=0.08,
    ),
    Knob(
        "child",
        "nodes",
        {
            "up": Option("the up child first", {"nodeselection/childsel": "u"}),
            "nearer": Option("the child nearer to the LP first", {"nodeselection/childsel": "l"}),
        },
        sway=0.04,
    ),
)

_REST = (
    Knob(
        "restarts",
        "restarts",
        {
            "none": Option(
                "no restarts",
                {"presolving/maxrestarts": 0, "estimation/restarts/restartpolicy": "n"},
                0.2,
            ),
            "large": Option(
                "restarts only after many fixings",
                _under("presolving", restartfac=0.3, immrestartfac=0.4, subrestartfac=0.5),
                0.1,
            ),
        },
        sway=0.15,
    ),
    Knob(
        "conflicts",
        "conflicts",
        {
            "off": Option("no conflict analysis", {"conflict/enable": False}, -0.1),
            "proofs": Option(
                "conflicts from LP proofs only",
                _under("conflict", useprop=False, usesb=False, useinflp="d", useboundlp="d"),
            ),
        },
        sway=0.06,
    ),
    Knob(
        "presolving",
        "presolving",
        {
            "light": Option(
                "light presolving",
                {"propagating/probing/maxprerounds": 0, "constraints/linear/presolpairwise": False}
                | _each("presolving", ("sparsify", "dualsparsify", "domcol"), maxrounds=0),
                -0.5,
            ),
            "off": Option("no presolving", {"presolving/maxrounds": 0}, -1.0),
        },
        ("presolving",),
        0.1,
    ),
    Knob(
        "symmetry",
        "presolving",
        {"off": Option("no symmetry handling", {"misc/usesymmetry": 0}, 0.2)},
        ("presolving",),
    ),
    Knob(
        "propagation",
        "presolving",
        {
            "light": Option(
                "light propagation",
                _each("propagating", ("pseudoobj", "vbounds"), freq=0)
                | {"constraints/linear/rangedrowpropagation": False},
                0.02,
            )
        },
    ),
    Knob(
        "pricing",
        "LP",
        {
            "devex": Option("devex pricing in the simplex", {"lp/pricing": "d"}),
            "quick": Option("quick-start steepest-edge pricing", {"lp/pricing": "q"}),
        },
        sway=0.05,
    ),
    Knob(
        "LP form",
        "LP",
        {
            "columns": Option("the simplex always in column form", {"lp/rowrepswitch": -1.0}),
            "rows": Option("the simplex mostly in row form", {"lp/rowrepswitch": 0.5}, -0.1),
        },
        sway=0.04,
    ),
    Knob(
        "row age",
        "LP",
        {"short": Option("idle cuts leave the LP soon", {"lp/rowagelimit": 2}, -0.1)},
    ),
)

PAIR_ROWS = Knob(
    "pair rows",
    "LP",
    {
        "deferred": Option(
            "rows on two variables only when violated", saves=0.2, rules=(DeferPairRows(),)
        )
    },
    sway=0.25,
)
"""Offered where such rows are a large part of the model."""

SCIP_KNOBS = (*_SEPARATION, *_HEURISTICS, *_BRANCHING, *_REST)

STARTS: tuple[Mapping[str, str], ...] = (
    {"tree cuts": "pool", "aggregation": "light", "gomory": "off", "knapsack cuts": "tree"}
    | {"sub-MIPs": "two", "dives": "off", "roundings": "few", "reliability": "narrow"}
    | {"restarts": "none", "pair rows": "deferred"},
    {"root cuts": "none", "restarts": "none", "sub-MIPs": "off", "dives": "off"},
    {"tree cuts": "one round", "gomory": "light", "cut pool": "often", "restarts": "none"}
    | {"aggregation": "light", "sub-MIPs": "two", "dives": "three"},
)
"""Tried first: gains often come only when several knobs move together."""

WORSE_WHEN_HARD = {
    ("root cuts", "none"): 0.25,
    ("root cuts", "5 rounds"): 0.15,
    ("root cuts", "impatient"): 0.1,
    ("root cuts", "20 rounds"): 0.05,
    ("tree cuts", "none"): 0.08,
    ("aggregation", "off"): 0.12,
    ("branching", "pseudocosts"): 0.1,
    ("sub-MIPs", "off"): 0.05,
    ("knapsack cuts", "tree"): -0.05,
}
"""The expected change in an option's effect on the logarithm of the time, on an instance that is
e times harder. Most solves of a search are quick ones, which alone would favour a lean setting."""
