"""What an evaluation shows, in words that claim no more than its intervals do."""

from collections.abc import Sequence
from dataclasses import dataclass

from branchlab.evaluation.batches import mixing
from branchlab.evaluation.results import Results
from branchlab.evaluation.runs import FAILED, Run
from branchlab.evaluation.statistics import Speedup, shifted_mean, speedup
from branchlab.evaluation.table import unused_policies

_FEW_INSTANCES = 10
CLOCKS = {
    "wall": "wall time",
    "cpu": "CPU time",
    "cpu and wall": "CPU time for some families and wall time for others",
}


@dataclass(frozen=True)
class Verdict:
    """One sentence, and what a reader has to know beside it."""

    sentence: str
    notes: list[str]

    def __str__(self) -> str:
        return "\n".join([self.sentence, *(f"  {note}" for note in self.notes)])


def count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def verdict(results: Results) -> Verdict:
    """The verdict is on the fastest learned method, or on the fastest of all if none is learned.

    Another solver is only its subject if nothing else is compared with the baseline.
    """
    runs, ratios = results.runs, _ratios(results)
    if len(results.ablation) > 1:
        return _on_ablation(results)
    if not ratios:
        return Verdict(_without_comparison(results), _caveats(results))
    foreign = list(dict.fromkeys(run.method for run in runs if run.solver != "scip"))
    own = [method for method in ratios if method not in foreign]
    trained = {run.method for run in runs if run.learned}
    learned = [method for method in own if method in trained]
    contenders = learned or own or list(ratios)
    subject = _fastest(contenders, ratios, runs)
    notes = []
    if learned and (plain := [method for method in own if method not in learned]):
        rival = _fastest(plain, ratios, runs)
        if ratios[rival].value > 1 and speedup(runs, subject, rival):
            best = f"best method{' of SCIP' * bool(foreign)} that needs no learning"
            notes.append(f"Against the {best}: {_comparison(runs, subject, rival)}")
    for method in foreign:
        if method in (subject, results.baseline):
            notes.append(f"“{method}” is another solver, HiGHS, on one thread.")
        elif speedup(runs, subject, method):
            notes.append(f"Against HiGHS, another solver: {_comparison(runs, subject, method)}")
    if len(contenders) > 1:
        kind = "learned method" if learned else "alternative"
        notes.append(
            f"This is the fastest of {count(len(contenders), kind)} on these same instances, "
            "and the interval does not allow for that choice."
        )
    return Verdict(_comparison(runs, subject, results.baseline), notes + _caveats(results))


def _on_ablation(results: Results) -> Verdict:
    """The whole policy against each of its parts, from the part that loses most."""
    whole, *parts = results.ablation
    gains = {p: gain.value for p in parts if (gain := speedup(results.runs, whole, p))}
    ordered = sorted(gains, key=gains.__getitem__, reverse=True)
    if not ordered:
        return Verdict(_without_comparison(results), _caveats(results))
    first, *notes = (_comparison(results.runs, whole, part) for part in ordered)
    if len(results.families) > 1:
        notes.append(f"Where a family's policy lacks a part, its runs of “{whole}” stand in.")
    return Verdict(first, notes + _caveats(results))


def _ratios(results: Results) -> dict[str, Speedup]:
    others = (method for method in results.methods if method != results.baseline)
    return {m: ratio for m in others if (ratio := speedup(results.runs, m, results.baseline))}


def _fastest(methods: Sequence[str], ratios: dict[str, Speedup], runs: Sequence[Run]) -> str:
    """In a suite, a method that ran on more families goes before one that is faster on a few."""

    def rank(method: str) -> tuple[int, float]:
        return len({run.family for run in runs if run.method == method}), ratios[method].value

    return max(methods, key=rank)


def _scope(runs: Sequence[Run]) -> str:
    families = list(dict.fromkeys(run.family for run in runs))
    instances = count(len({(run.family, run.instance) for run in runs}), "instance")
    return f"{instances} of {families[0] if len(families) == 1 else f'{len(families)} families'}"


def _comparison(runs: Sequence[Run], method: str, other: str) -> str:
    ran = {(run.method, run.family, run.instance) for run in runs}
    paired = [
        run
        for run in runs
        if run.method in (method, other)
        and all((name, run.family, run.instance) in ran for name in (method, other))
    ]
    ratio, scope = speedup(paired, method, other), _scope(paired)
    if ratio is None or not any(run.solved for run in paired):
        return (
            f"Neither “{method}” nor “{other}” finished a run on {scope}, so only their gaps "
            "can be compared."
        )
    if ratio.interval is None:
        return (
            f"“{method}” has a speed-up of {ratio.value:.2f} over “{other}” on {scope}, which is "
            "too few for an interval."
        )
    low, high = ratio.interval
    figures = f"speed-up {ratio.value:.2f}, 95% interval {low:.2f} to {high:.2f}"
    if low <= 1 <= high:
        return f"“{method}” and “{other}” cannot be told apart on {scope}: {figures}."
    return (
        f"“{method}” is {'faster' if low > 1 else 'slower'} than “{other}” on {scope}: {figures}."
    )


def _without_comparison(results: Results) -> str:
    method = results.baseline if results.baseline in results.methods else results.methods[0]
    runs = [run for run in results.runs if run.method == method]
    return (
        f"“{method}” solved {sum(run.solved for run in runs)} of {count(len(runs), 'run')} on "
        f"{_scope(runs)}, in a shifted geometric mean of "
        f"{shifted_mean(run.charged_seconds for run in runs):.2f} s; no other method ran on them."
    )


def _caveats(results: Results) -> list[str]:
    runs, notes = results.runs, []
    failed = sum(run.status == FAILED for run in runs)
    if failed:
        notes.append(f"{failed} of {count(len(runs), 'run')} failed, counted at the time limit.")
    if unfinished := sum(not run.solved for run in runs) - failed:
        notes.append(
            f"{unfinished} of {count(len(runs), 'run')} ended without a proof, "
            "counted at the time limit."
        )
    if results.incidents:
        retried = sum(incident.retried for incident in results.incidents)
        lost = count(len(results.incidents), "attempt")
        notes.append(f"{lost} lost to a crash, a hang or memory; {retried} tried again.")
    instances = len({(run.family, run.instance) for run in runs})
    if len(results.methods) > 1 and 1 < instances < _FEW_INSTANCES:
        notes.append(f"With only {instances} instances, the interval tends to be too narrow.")
    if len(machines := {run.machine for run in runs if run.machine}) > 1:
        notes.append(f"The times come from {len(machines)} kinds of machine.")
    if mixed := mixing(runs):
        notes.append(mixed)
    if results.clock != "wall":
        notes.append(f"Times and limits are in {CLOCKS[results.clock]}.")
    return notes + [f"The policy of {note}." for note in unused_policies(results.runs)]
