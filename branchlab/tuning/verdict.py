"""Whether the chosen policy is reliably better than untouched SCIP, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from branchlab.evaluation.over_time import OverTime
from branchlab.evaluation.runs import Run
from branchlab.evaluation.statistics import Speedup, speedup
from branchlab.tuning.costs import estimated_seconds, is_wrong

UNTOUCHED, FIXED, TUNED = "untouched SCIP", "without learning", "tuned"

Finding = Literal[
    "faster", "better solutions", "smaller gaps", "no gain", "too easy", "too hard", "too short"
]

_WORTHWHILE = 1.05
_FEW_INSTANCES = 5
_PLAIN_GAIN = 1.5
"""One that two or three instances can show."""
_NAMED = 8
_MORE_BUDGET = "run the command again with a larger --budget, which goes on from here"


@dataclass(frozen=True)
class Verdict:
    """What `tune` found. Printing it gives its sentences.

    Attributes
    ----------
    finding
        `faster`, `better solutions` or `smaller gaps`, if the policy was kept. Otherwise untouched
        SCIP is returned: `no gain`; `too easy` or `too hard`, of the instances; or
        `too short`, of the budget.
    sentences
        The finding in words.
    gain, learning
        On the held-out instances: the speed-up over untouched SCIP, and that of a policy with
        learned rules over the best that the search found without any. For the goal `solution`,
        they are the factors by which the primal integral is lower.
    on_learning
        The one of the sentences that says what learning gained, if the policy was kept for a gain.
    """

    finding: Finding
    sentences: list[str] = field(default_factory=list)
    gain: Speedup | None = None
    learning: Speedup | None = None
    on_learning: str = ""

    @property
    def kept(self) -> bool:
        """Whether the tuned policy is returned, and not untouched SCIP."""
        return self.finding in ("faster", "better solutions", "smaller gaps")

    def __str__(self) -> str:
        return "\n".join(self.sentences)


def too_easy(longest: float) -> Verdict:
    return Verdict(
        "too easy",
        [
            f"These instances are too easy: untouched SCIP solves each in {longest:.2f} s or less, "
            "and is what you get.",
            "Tune on instances that take at least a second.",
        ],
    )


def nothing_to_choose() -> Verdict:
    found = (
        "The search found nothing that looked faster than untouched SCIP, so that is what you get."
    )
    return Verdict("no gain", [found, f"To try: {_MORE_BUDGET}; or another formulation."])


def too_short(budget: float) -> Verdict:
    return Verdict(
        "too short",
        [
            f"The budget of {budget:g} s ended before a policy could be checked on instances that "
            "took no part, so you get untouched SCIP.",
            f"To try: {_MORE_BUDGET}.",
        ],
    )


def _by_progress(runs: Sequence[Run]) -> list[Run]:
    """The runs as if each had finished, at its estimated time."""
    changes = ({"seconds": float(s), "status": "optimal"} for s in estimated_seconds(runs))
    return [run.model_copy(update=change) for run, change in zip(runs, changes, strict=True)]


def _clear(gain: Speedup | None) -> bool:
    if gain is None or gain.interval is None:
        return False
    return gain.value >= _WORTHWHILE and gain.interval[0] > 1


def _unless_clear(learning: Speedup) -> str:
    return "." if _clear(learning) else ", which is no clear gain from learning."


def _times(gain: Speedup, better: str = "as fast") -> str:
    ends = " (95% interval {:.2f} to {:.2f})".format(*gain.interval) if gain.interval else ""
    return f"{gain.value:.2f} times {better}{ends}"


def _lower(gain: Speedup) -> str:
    if gain.value >= 1:
        return _times(gain, "lower")
    ends = gain.interval and (1 / gain.interval[1], 1 / gain.interval[0])
    return _times(Speedup(1 / gain.value, ends), "higher")


def _instances(runs: Sequence[Run]) -> tuple[int, str]:
    count = len({run.instance for run in runs})
    return count, f"{count} instance{'s' * (count != 1)} that took no part in the search"


def _went_wrong(runs: Sequence[Run]) -> str | None:
    for run in (run for run in runs if run.method == TUNED):
        if is_wrong(run, [r for r in runs if (r.instance, r.method) == (run.instance, UNTOUCHED)]):
            cause = run.error or "its result differs from the others"
            said = f"The best policy went wrong on {run.instance} ({cause})"
            return f"{said}, so you get untouched SCIP."
    return None


def _listing(chosen: Sequence[str]) -> str:
    if len(chosen) > _NAMED + 1:
        chosen = [*chosen[:_NAMED], f"and {len(chosen) - _NAMED} smaller changes"]
    return f"Chosen: {'; '.join(chosen)}."


def judge(
    held_out: Sequence[Run], rerun: Sequence[Run], chosen: Sequence[str], learned: bool
) -> Verdict:
    """Keep the policy if its gain on the held-out instances is clear. If that gain is worthwhile
    but they are too few for certainty, the training instances, solved again with fresh seeds after
    the search, may confirm it."""
    gain = speedup(held_out, TUNED, UNTOUCHED)
    assert gain is not None
    count, instances = _instances(held_out)
    if (refusal := _went_wrong(held_out)) is not None:
        return Verdict("no gain", [refusal], gain)
    what = _listing(chosen)
    if not any(run.solved for run in held_out):
        return _unsolved(held_out, instances, what, gain)

    pooled = speedup(_by_progress([*held_out, *rerun]), TUNED, UNTOUCHED)
    # Two or three instances that agree by chance give a bootstrap interval that excludes 1.
    alone = _clear(gain) and count >= _FEW_INSTANCES - 1
    headway = speedup(_by_progress(held_out), TUNED, UNTOUCHED) or gain
    promising = gain.value >= 1 and headway.value >= _WORTHWHILE
    if not alone and not (promising and _clear(pooled)):
        advice = f"To try: {_MORE_BUDGET}"
        if count < _FEW_INSTANCES:
            advice += "; or give more instances, since these are too few to show a small gain"
        return Verdict(
            "no gain",
            [
                "Nothing was reliably faster than untouched SCIP, so that is what you get.",
                f"The best policy found was {_times(gain)} on {instances}.",
                f"{advice}. If SCIP takes long on them, a tighter formulation may gain more.",
            ],
            gain,
        )
    sentences = [f"On {instances}, the policy is {_times(gain)} as untouched SCIP."]
    if not alone and pooled is not None:
        sentences.append(
            "Those are too few to be sure. It is kept because, with the training instances solved "
            f"again under new seeds and time-outs counted by progress, it is {_times(pooled)}."
        )
    learning = speedup(held_out, TUNED, FIXED)
    if learning is None and learned:
        learning = gain
        said = "All of the gain is learning."
    elif learning is None:
        said = "None of the gain is learning: fixed settings did best."
    else:
        said = (
            f"With its learned rules the policy is {_times(learning)} as the best settings that "
            f"the search found without learning{_unless_clear(learning)} Those are "
            f"{gain.value / learning.value:.2f} times as fast as untouched SCIP."
        )
        if _clear(learning):
            said += " A whole search with --no-learning may find better ones."
    return Verdict("faster", [*sentences, said, what], gain, learning, said)


def _unsolved(runs: Sequence[Run], instances: str, what: str, gain: Speedup) -> Verdict:
    limit = max(run.time_limit for run in runs)
    gaps = {m: np.mean([r.gap for r in runs if r.method == m]) for m in (UNTOUCHED, TUNED)}
    sentences = [
        f"These instances are too hard to time: no method solved any of the {instances} within "
        f"{limit:.3g} s.",
        f"The mean gap at that limit is {gaps[TUNED]:.2%} under the best policy found, and "
        f"{gaps[UNTOUCHED]:.2%} under untouched SCIP.",
    ]
    advice = "To try: --goal solution; smaller instances; or a larger --time-limit and --budget."
    # With every run at the limit, the gaps can stand in for the times.
    as_times = [r.model_copy(update={"seconds": 100 * r.gap, "status": "optimal"}) for r in runs]
    if _clear(speedup(as_times, TUNED, UNTOUCHED)):
        return Verdict("smaller gaps", [*sentences, f"It is kept. {what}", advice], gain)
    unsure = "That is no reliable gain, so you get untouched SCIP."
    return Verdict("too hard", [*sentences, unsure, advice], gain)


def judge_solutions(held_out: Sequence[Run], chosen: Sequence[str], learned: bool) -> Verdict:
    """Keep the policy if its primal integral on the held-out instances is clearly lower."""
    measured, (count, instances) = OverTime(held_out), _instances(held_out)
    gain, learning = (measured.against("primal_integral", m, TUNED) for m in (UNTOUCHED, FIXED))
    assert gain is not None
    if (refusal := _went_wrong(held_out)) is not None:
        return Verdict("no gain", [refusal], gain)
    if all(run.objective is None and not run.solved for run in held_out):
        said = f"These instances are too hard: no method found a solution on the {instances}."
        return Verdict("too hard", [said, "To try: a larger --time-limit and --budget."], gain)
    found = (
        f"On {instances}, the policy's primal integral (the gap to the best known solution, summed "
        f"over time) is {_lower(gain)} than that of untouched SCIP."
    )
    if not _clear(gain) or (count < _FEW_INSTANCES - 1 and gain.value < _PLAIN_GAIN):
        unsure = "That is no reliable gain, so you get untouched SCIP."
        return Verdict("no gain", [found, unsure, f"To try: {_MORE_BUDGET}."], gain)
    ends = (measured.mean("primal_gap", method) for method in (TUNED, UNTOUCHED))
    sentences = [found, "At the limit that gap is {:.2%}, against {:.2%}.".format(*ends)]
    if learning is not None:
        said = (
            f"With its learned rules the integral is {_lower(learning)} than with the "
            f"best options that the search found without learning{_unless_clear(learning)}"
        )
    elif learned:
        learning, said = gain, "All of the gain is learning."
    else:
        said = "None of the gain is learning: rules without it did best."
    return Verdict("better solutions", [*sentences, said, _listing(chosen)], gain, learning, said)
