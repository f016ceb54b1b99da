"""How a budget is spent on the time to a proof."""

from collections.abc import Sequence
from pathlib import Path

from branchlab.instances.cases import Case
from branchlab.tuning import lessons
from branchlab.tuning.bench import Bench
from branchlab.tuning.scip_knobs import STARTS
from branchlab.tuning.search import Search
from branchlab.tuning.space import Space

# The shares of the budget at which the steps end.
_EXPLORED, _TRIED, _SEARCHED = 0.18, 0.5, 0.73
# Those that the lessons take.
_ON_BRANCHING, _ON_CUTS, _ON_BRANCHING_AGAIN = 0.07, 0.02, 0.04


def prepare(bench: Bench, cases: Sequence[Case], time_limit: float, seed: int) -> Search:
    profile = bench.trials("profile")
    space = Space(cases[0].problem, cases[0].settings, profile)
    longest = min(1.25 * max(trial.run.time_limit for trial in profile), time_limit)
    return Search(bench, space, cases, longest, seed)


def carry_out(search: Search, folder: Path, learning: bool) -> None:
    bench, space = search.bench, search.space

    def seconds(share: float) -> float:
        return min(share * bench.span, bench.seconds_until(_SEARCHED) / 4)

    search.run(_EXPLORED, STARTS)
    for until in (_TRIED, _SEARCHED):
        first = []
        if learning:
            if until == _TRIED:
                lessons.imitate(bench, search, folder, seconds(_ON_BRANCHING))
                lessons.imitate_cuts(bench, search, folder, seconds(_ON_CUTS))
            else:
                lessons.imitate(bench, search, folder, seconds(_ON_BRANCHING_AGAIN), again=True)
            # The model of gaps is fitted again as the leader, and with it the roots, change.
            in_solve = lessons.in_solve_knobs(space, bench.trials("profile", "search", "race"))
            imitated = *lessons.imitation_knobs(space, folder), *lessons.cut_knobs(space, folder)
            ordered = lessons.priority_knobs(bench.trials("profile"))
            first = search.offer([*in_solve, *imitated, *ordered], lessons.STARTS)
        search.run(until, first)
        search.report()
