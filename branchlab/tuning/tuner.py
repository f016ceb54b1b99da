"""The steps of a tuning, in order: profile, search, learn, search, race, check."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from statistics import median
from typing import Any

from pydantic import Field, PositiveFloat
from threadpoolctl import threadpool_limits

from branchlab.core.problem import Problem
from branchlab.core.solver import Clock
from branchlab.errors import BranchlabError
from branchlab.evaluation.environment import environment
from branchlab.evaluation.results import Results
from branchlab.evaluation.runs import FAILED, Run
from branchlab.files.digests import digest
from branchlab.files.folders import exclusive
from branchlab.files.schema import Schema, validate
from branchlab.instances.cases import Case, Files, Split
from branchlab.policies.base import Policy
from branchlab.tuning import lessons
from branchlab.tuning.bench import Bench
from branchlab.tuning.check import check
from branchlab.tuning.choice import Choice
from branchlab.tuning.journal import Journal
from branchlab.tuning.knobs import STARTS
from branchlab.tuning.outcome import Tuning, write_files
from branchlab.tuning.race import race
from branchlab.tuning.search import Search
from branchlab.tuning.sources import gather, hold_out, proofread
from branchlab.tuning.space import Space, time_shares
from branchlab.tuning.summary import phase_shares, summary_tables
from branchlab.tuning.trials import Order
from branchlab.tuning.verdict import (
    FIXED,
    TUNED,
    UNTOUCHED,
    Verdict,
    judge,
    nothing_to_choose,
    too_easy,
    too_short,
)
from branchlab.workers import Workers, using

# The shares of the budget at which the steps end.
_PROFILED, _EXPLORED, _TAUGHT, _SEARCHED, _RACED = 0.06, 0.2, 0.28, 0.73, 0.78
_PROOFREADING = 0.02
_TOO_EASY, _EASY = 0.1, 0.3
_FEWEST_PROFILED = 3


class Terms(Schema):
    """The arguments of `tune` that are plain values."""

    budget: PositiveFloat = 600
    time_limit: PositiveFloat = 60
    learning: bool = True
    clock: Clock = "cpu"
    seed: int = Field(0, ge=0, lt=2**31)


def tune(
    instances: Files | Split = (),
    out: str | PathLike[str] = "tuned",
    *,
    budget: float = 600,
    time_limit: float = 60,
    problem: str | Problem | None = None,
    formulation: str | None = None,
    size: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    learning: bool = True,
    clock: Clock = "cpu",
    seed: int = 0,
    workers: Workers | int | None = None,
) -> Tuning:
    """Find the settings and learned rules that solve instances like these fastest.

    About a third of the instances take no part in the search. If the best policy is not reliably
    faster on those, untouched SCIP is returned.

    Parameters
    ----------
    instances
        Files, folders or glob patterns, at least four instances in all; or a `Split`, whose test
        instances stay unseen. With none, `problem` generates them.
    out
        Gets `policy.safetensors`, `scip.set` and `report.html`. An interrupted tuning goes on from
        what it holds, and so does a finished one that is given a larger budget.
    budget
        Seconds of wall time for the whole call, and for the earlier ones in this folder.
    time_limit
        The seconds that you will give one solve.
    problem
        The family; needed only where the files do not tell.
    formulation
        One of the family's; by default its first.
    size
        The generator's keys.
    settings
        The family's settings and SCIP's parameters, as `solve` takes them. They are not tuned.
    learning
        Without it, the search is over fixed settings alone.
    clock
        What times a solve: `cpu`, or `wall`.
    seed
        Of the search, and of the choice of instances to hold out.
    workers
        A `Workers`, or the number of local processes; by default one for each core.

    Returns
    -------
    Tuning
        The policy, the verdict on it, and the runs behind that verdict.

    Examples
    --------
    >>> tuning = branchlab.tune("my_models/", "tuned", budget=1200)
    >>> print(tuning.verdict)
    >>> branchlab.solve("tomorrow.mps", tuning.policy)
    """
    started = time.monotonic()
    given = {"budget": budget, "time_limit": time_limit, "learning": learning}
    terms = validate(Terms, {**given, "clock": clock, "seed": seed}, "tune")
    cases = gather(instances, problem, formulation, size or {}, settings or {})
    proofread(cases, _PROOFREADING * terms.budget)
    task = digest(sorted((c.name, c.digest) for c in cases), terms.model_dump(exclude={"budget"}))
    folder = Path(out)
    with exclusive(folder), using(workers) as pool:
        journal = Journal(folder / "state" / "journal.jsonl", task)
        bench = Bench(pool, journal, terms.budget, terms.clock, started)
        # The cores are the workers'; a second thread for small matrices would only wait for one.
        with bench.showing_progress(), threadpool_limits(1):
            return _Tuner(bench, terms, cases, folder).run()


class _Tuner:
    def __init__(self, bench: Bench, terms: Terms, cases: Sequence[Case], folder: Path) -> None:
        self.bench, self.terms, self.folder = bench, terms, folder
        self.work = folder / "state"
        self.searched, self.held_out = hold_out(cases, terms.seed)
        self.choice: Choice | None = None
        self.results: Results | None = None

    def run(self) -> Tuning:
        bench, verdict = self.bench, self._verdict()
        seconds = [trial.run.seconds for trial in bench.trials("profile")]
        if verdict.finding == "no gain" and (usual := median(seconds)) < _EASY:
            note = f"These instances may be too easy: SCIP usually takes {usual:.2f} s on one."
            verdict = replace(verdict, sentences=[*verdict.sentences, note])
        bench.close()
        kept, parts = Policy(), {}
        if verdict.kept and self.choice is not None:
            kept, parts = self.choice.policy(TUNED, self.work), self.choice.parts(self.work)
        tuning = Tuning(kept, verdict, self.results, self.folder, parts)
        bench.show("writing the report")
        rows = self.choice.rows if self.choice else []
        shares = time_shares(bench.trials("profile"))
        write_files(tuning, summary_tables(rows, shares, bench.journal.trials))
        return tuning

    def _verdict(self) -> Verdict:
        bench = self.bench
        if (stored := bench.journal.steps.get("choice")) is not None:
            choice = validate(Choice, stored, bench.journal.path)
            if choice.budget >= bench.budget:
                return self._check(choice)
        self._profile()
        runs = [trial.run for trial in bench.trials("profile")]
        if not runs:
            return too_short(bench.budget)
        if all(run.status == FAILED for run in runs):
            raise BranchlabError(f"untouched SCIP failed on every instance: {runs[0].error}")
        longest = max(run.seconds for run in runs)
        if all(run.solved for run in runs) and longest < _TOO_EASY:
            return too_easy(longest)
        first = self.searched[0]
        space = Space(first.problem, first.settings, bench.trials("profile"))
        if not space.knobs:
            return nothing_to_choose()
        cap = min(1.25 * max(run.time_limit for run in runs), self.terms.time_limit)
        search = Search(bench, space, self.searched, cap, self.terms.seed)
        self._search(search)
        bench.show("racing the finalists")
        winner = race(search, _RACED)
        choice = Choice.make(search, winner, self.work)
        bench.finish("choice", choice.model_dump(mode="json"))
        return self._check(choice)

    def _profile(self) -> None:
        bench = self.bench
        bench.show("profiling untouched SCIP")
        bench.run(self._profile_orders())
        if profile := bench.trials("profile"):
            shares = phase_shares(time_shares(profile))
            where = ", ".join(f"{phase} {s:.0%}" for phase, s in shares.items() if s >= 0.05)
            solved = sum(trial.run.solved for trial in profile)
            bench.say(f"untouched SCIP solved {solved} of {len(profile)}; its time: {where}")

    def _profile_orders(self) -> Iterator[Order]:
        bench = self.bench
        done = {trial.run.instance for trial in bench.trials("profile")}
        cap = max(bench.core_seconds / 160, min(bench.core_seconds / 40, 6.0))
        for count, case in enumerate((c for c in self.searched if c.name not in done), len(done)):
            runs = [trial.run for trial in bench.trials("profile")]
            enough = count >= _FEWEST_PROFILED and any(run.seconds >= _TOO_EASY for run in runs)
            if bench.seconds_until(_PROFILED if enough else _SEARCHED) <= 0:
                return
            hard = len(runs) >= 2 and not any(run.solved for run in runs)
            limit = min(2 * cap if hard else cap, self.terms.time_limit)
            yield Order("profile", case, Policy(), 0, limit, UNTOUCHED)

    def _search(self, search: Search) -> None:
        bench = self.bench
        search.run(_EXPLORED, STARTS)
        if self.terms.learning:
            seconds = min(bench.seconds_until(_SEARCHED) / 4, (_TAUGHT - _EXPLORED) * bench.span)
            lessons.imitate(bench, search, self.work, seconds)
        # The model of gaps is fitted again as the leader, and with it the roots, change.
        for until in ((_TAUGHT + _SEARCHED) / 2, _SEARCHED):
            first = self._offer_learned(search) if self.terms.learning else []
            search.run(until, first)
            bench.say(
                f"after {len(bench.journal.trials)} solves, the best policy looks "
                f"{search.gain():.1f} times as fast"
            )

    def _offer_learned(self, search: Search) -> list[dict[str, str]]:
        """Returns the choices with which to try the options that are new."""
        space, trials = search.space, self.bench.trials("profile", "search", "race")
        tried = {item for trial in trials for item in trial.config.items()}
        knobs = [*lessons.in_solve_knobs(space, trials), *lessons.imitation_knobs(space, self.work)]
        for knob in knobs:
            space.offer(knob)
        search.renew()
        offered = {(knob.name, option) for knob in knobs for option in knob.options} - tried
        starts = (start for start in lessons.STARTS if offered.intersection(start.items()))
        return [{**search.leader, **start} for start in starts]

    def _check(self, choice: Choice) -> Verdict:
        bench, self.choice = self.bench, choice
        if not choice.config:
            return nothing_to_choose()
        tuned = choice.policy(TUNED, self.work)
        methods = {UNTOUCHED: Policy(), TUNED: tuned}
        if tuned.learned and (fixed := choice.policy(FIXED, self.work)).rules:
            methods[FIXED] = fixed
        bench.show("checking on instances that took no part")
        trials = check(bench, self.held_out, methods, self.terms.time_limit, choice.since)
        if not trials:
            return too_short(bench.budget)
        runs = [trial.run for trial in trials]
        self.results = Results(
            runs=runs,
            baseline=UNTOUCHED,
            training={name: part for name, part in tuned.origin.items() if name != "tuned"},
            incidents=bench.workers.take_incidents(),
            config=self.terms.model_dump(),
            environment={**environment(), "jobs": bench.jobs},
        )
        meanings = [row[1] for row in choice.rows]
        verdict = judge(runs, self._rerun(choice), meanings, tuned.learned)
        notes, wanted = [], self.terms.time_limit
        profile = [trial.run.solved for trial in bench.trials("profile")]
        if verdict.finding == "too hard" and 2 * sum(profile) > len(profile):
            return too_short(bench.budget)  # SCIP solves most of them, given a little longer
        if early := [run.time_limit for run in runs if not run.solved and run.time_limit < wanted]:
            notes.append(
                f"To keep to the budget, {len(early)} of these {len(runs)} solves were cut off "
                f"before your {wanted:g} s, the earliest at {min(early):g} s."
            )
        if len({trial.sitting for trial in trials}) > 1:
            notes.append("Some were made before an interruption, perhaps under another load.")
        return replace(verdict, sentences=[*verdict.sentences, *notes])

    def _rerun(self, choice: Choice) -> list[Run]:
        """The winner's solves in the race, beside the profile's of the same instances."""
        raced = [t.run for t in self.bench.trials("race") if t.config == choice.config]
        names = {run.instance for run in raced}
        untouched = [t.run for t in self.bench.trials("profile") if t.run.instance in names]
        return [*untouched, *(run.model_copy(update={"method": TUNED}) for run in raced)]
