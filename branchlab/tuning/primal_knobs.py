"""The options without learning that `tune` tries for good solutions."""

from collections.abc import Mapping
from typing import Any

from branchlab.decisions.primal.emphasis import Emphasise
from branchlab.decisions.primal.improvement import Explore
from branchlab.decisions.primal.prediction import Follow, GreedyStart
from branchlab.tuning.knobs import Knob, Option
from branchlab.tuning.scip_knobs import SCIP_KNOBS

_OF_SCIP = ("root cuts", "presolving", "node selection")
"""The heuristics take most of the time, so only what gets SCIP past its root matters."""

SOURCES: dict[str, tuple[str, tuple[Any, ...]]] = {
    "estimate": ("a rough LP solution", ("estimate",)),
    "relaxation": ("the LP relaxation", ("relaxation",)),
    "both": ("a rough LP solution, and then the LP relaxation", ("estimate", "relaxation")),
}
"""The sequences of guesses. They are one knob, since each does much of what the others do."""

PATIENCES = ("long", "short")

# Rules that run once do so in the order of their knobs, the quickest first.
KNOBS = (
    Knob("nearest", "nearest instances", {}, sway=0.5),
    Knob(
        "greedy start",
        "first solution",
        {"on": Option("a greedy first solution", saves=0.5, rules=(GreedyStart(),))},
        sway=0.3,
    ),
    Knob(
        "guess",
        "prediction",
        {
            name: Option(f"follow {meaning}", saves=1.6, rules=tuple(map(Follow, sources)))
            for name, (meaning, sources) in SOURCES.items()
        },
        sway=0.25,
    ),
    Knob(
        "use of guesses",
        "use of predictions",
        {
            "dive": Option(
                "only dive by a guess", saves=0.05, adjusts={"uses": ("dive", "lp-dive")}
            ),
            "trust region": Option(
                "search a trust region around a guess",
                saves=-0.2,
                adjusts={"uses": ("dive", "lp-dive", "trust-region")},
            ),
        },
        sway=0.12,
    ),
    Knob(
        "width",
        "use of predictions",
        {
            "narrow": Option("leave few variables free", adjusts={"free": 1.5}),
            "wide": Option("leave many variables free", adjusts={"free": 7.0}),
        },
        sway=0.12,
    ),
    Knob(
        "neighbourhoods",
        "neighbourhoods",
        {
            "bandit": Option("search neighbourhoods by a bandit", saves=1.0, rules=(Explore(),)),
            "random": Option("search random neighbourhoods", saves=0.4, rules=(Explore("random"),)),
        },
        sway=0.4,
    ),
    Knob(
        "patience",
        "neighbourhoods",
        {
            "long": Option("leave SCIP little time", saves=0.1, adjusts={"patience": 20.0}),
            "short": Option("leave SCIP most of the time", adjusts={"patience": 1.0, "share": 0.3}),
        },
        sway=0.1,
    ),
    Knob(
        "emphasis",
        "heuristics",
        {
            name: Option(f"SCIP's {name} setting", rules=(Emphasise(name),))
            for name in ("aggressive", "feasibility")
        },
        sway=0.1,
    ),
    *(knob for knob in SCIP_KNOBS if knob.name in _OF_SCIP),
)

_SEARCHING = {"greedy start": "on", "neighbourhoods": "bandit", "patience": "long"}
STARTS: tuple[Mapping[str, str], ...] = (
    _SEARCHING | {"guess": "estimate", "use of guesses": "dive"},
    _SEARCHING | {"guess": "relaxation"},
    _SEARCHING,
    {"greedy start": "on", "guess": "both", "emphasis": "aggressive"},
)
