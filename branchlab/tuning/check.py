"""Solving the instances that took no part in the search, under the chosen policy and its rivals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import numpy as np

from branchlab.instances.cases import Case
from branchlab.policies.base import Policy
from branchlab.tuning.bench import OVERRUN, Bench
from branchlab.tuning.search import Search
from branchlab.tuning.trials import Config, Order, Trial

_END = 0.97
_MOST_SEEDS = 10


def affordable_limit(search: Search, winner: Config, instances: int, wanted: float) -> float:
    """The longest limit, up to `wanted`, under which one seed is expected to fit what is left."""
    bench, fixed = search.bench, search.space.fixed_part(winner)
    configs = [{}, winner, *([fixed] if fixed and fixed != winner else [])]
    expected = np.column_stack([search.expected_seconds(c, search.cases) for c in configs])
    left = max(bench.seconds_until(_END), 0.1)
    limit = min(wanted, left / 3)
    while instances * np.minimum(1.2 * expected, limit).sum(axis=1).mean() > left * bench.jobs:
        limit *= 0.9
    return limit


def check(
    bench: Bench, cases: Sequence[Case], methods: Mapping[str, Policy], limit: float, since: int
) -> list[Trial]:
    """Seed after seed until the budget ends. Returns the trials of the pairs of an instance and
    a seed that all methods ran, among the journal's from position `since` on."""

    def heats() -> dict[tuple[str, int], dict[str, Trial]]:
        made: dict[tuple[str, int], dict[str, Trial]] = defaultdict(dict)
        for trial in bench.journal.trials[since:]:
            if trial.stage == "verdict" and trial.run.method in methods:
                made[trial.run.instance, trial.run.seed][trial.run.method] = trial
        return made

    def orders() -> Iterator[Order]:
        done = heats()
        for seed in count():
            for case in cases:
                if bench.seconds_until(_END) <= 0 or seed >= _MOST_SEEDS:
                    return
                # A heat is begun only if it can end: dropping slow ones would flatter some method.
                rounds = -(-len(methods) // bench.jobs)
                if seed and bench.seconds_until(OVERRUN) < rounds * _longest(heats(), case, limit):
                    continue
                for name, policy in methods.items():
                    if name not in done[case.name, seed]:
                        yield Order("verdict", case, policy, seed, limit, name)

    bench.run(orders())
    whole = (heat for heat in heats().values() if len(heat) == len(methods))
    return [heat[name] for heat in whole for name in methods]


def _longest(
    heats: Mapping[tuple[str, int], Mapping[str, Trial]], case: Case, limit: float
) -> float:
    first = heats.get((case.name, 0), {})
    return min(2 * max((trial.run.seconds for trial in first.values()), default=limit), limit)
