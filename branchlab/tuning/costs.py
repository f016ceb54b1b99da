"""What a run costs in a search: its time, or if it was cut off, an estimate from its progress."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from branchlab.evaluation.results import contradicts
from branchlab.evaluation.runs import FAILED, Run

_NEARLY_DONE, _MOST_BEHIND = 0.15, 2.0
"""Bounds on the logarithm of an unfinished run's estimated time over its limit."""


def best_known(runs: Sequence[Run]) -> float | None:
    """The best objective among the runs of one instance. The bounds tell which way is better."""
    found = [run for run in runs if run.objective is not None]
    if proved := [run.objective for run in found if run.solved]:
        return proved[0]
    values = [run.objective for run in found if run.objective is not None]
    rising = any(
        r.bound is not None and r.objective is not None and r.bound > r.objective for r in found
    )
    return (max if rising else min)(values, default=None)


def distance(run: Run, best: float | None) -> float:
    """How far a run is from a proof. A poor solution at most doubles what the bound lacks."""
    if best is None or run.bound is None:
        return math.inf
    bound = abs(best - run.bound)
    return bound + (bound if run.objective is None else min(abs(run.objective - best), bound))


def is_wrong(run: Run, others: Sequence[Run]) -> bool:
    """Whether it failed, or is at odds with most of the proofs for its instance."""
    proofs = [other for other in others if other.solved][:5]
    against = sum(contradicts(run, proof) for proof in proofs)
    return run.status == FAILED or 2 * against > len(proofs)


def estimated_seconds(runs: Sequence[Run]) -> np.ndarray:
    """A run that ends as far from a proof as is usual on its instance counts at 2.3 times its
    limit, and one that is nearer or further at 1.2 to 7 times."""
    positions = defaultdict(list)
    for position, run in enumerate(runs):
        positions[run.instance].append(position)
    seconds = np.array([run.charged_seconds for run in runs], float)
    for own in positions.values():
        group = [runs[position] for position in own]
        best = best_known(group)
        distances = {p: distance(runs[p], best) for p in own if not runs[p].solved}
        finite = [d for d in distances.values() if 0 < d < math.inf]
        usual = float(np.median(finite)) if finite else math.inf
        for position in own:
            if is_wrong(runs[position], group):
                seconds[position] = runs[position].time_limit * math.exp(_MOST_BEHIND)
            elif position in distances:
                ratio = distances[position] / usual if finite else 1.0
                seconds[position] *= math.exp(min(_NEARLY_DONE + math.log1p(ratio), _MOST_BEHIND))
    return seconds
