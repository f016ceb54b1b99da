"""The report's tables on a tuning itself: where the time was, and what was chosen."""

from collections import Counter
from collections.abc import Mapping, Sequence

from branchlab.decisions.settings.separators import DIVES, SUB_MIPS
from branchlab.evaluation.table import Table
from branchlab.tuning.space import share_of
from branchlab.tuning.trials import Trial

_PHASES = {
    "presolving": ["presolving"],
    "separators": ["separating"],
    "sub-MIP heuristics": [f"heuristics/{name}" for name in SUB_MIPS],
    "dives": [f"heuristics/{name}" for name in DIVES],
    "branching": ["branching"],
}
_STAGES = {
    "profile": "profiling untouched SCIP",
    "search": "searching",
    "race": "racing the finalists",
    "verdict": "checking on held-out instances",
}


def phase_shares(shares: Mapping[str, float]) -> dict[str, float]:
    named = {phase: share_of(shares, prefixes) for phase, prefixes in _PHASES.items()}
    return {**named, "node LPs and the rest": max(1 - sum(named.values()), 0.0)}


def summary_tables(
    choices: Sequence[Sequence[str]], shares: Mapping[str, float], trials: Sequence[Trial]
) -> list[Table]:
    solves = Counter(trial.stage for trial in trials)
    seconds = {s: sum(t.run.seconds for t in trials if t.stage == s) for s in solves}
    tables = (
        Table(
            "The best policy found",
            ["decision", "choice", "kind", "speed-up that the search credits it with"],
            [list(choice) for choice in choices],
        ),
        Table(
            "Where untouched SCIP spends its time",
            ["part", "share"],
            [[phase, f"{share:.0%}"] for phase, share in phase_shares(shares).items() if shares],
        ),
        Table(
            "The solves of this tuning",
            ["step", "solves", "seconds"],
            [[_STAGES[stage], str(n), f"{seconds[stage]:.0f}"] for stage, n in solves.items()],
        ),
    )
    return [table for table in tables if table.rows]
