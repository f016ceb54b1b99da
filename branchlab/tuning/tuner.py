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
from branchlab.evaluation.runs import FAILED, Goal, Run
from branchlab.files.digests import digest
from branchlab.files.folders import exclusive
from branchlab.files.schema import Schema, validate
from branchlab.instances.cases import Case
from branchlab.instances.splits import Files, Split
from branchlab.policies.base import Policy
from branchlab.tuning import for_proofs, for_solutions
from branchlab.tuning.bench import Bench
from branchlab.tuning.check import check
from branchlab.tuning.choice import Choice
from branchlab.tuning.journal import Journal
from branchlab.tuning.outcome import Tuning, write_files
from branchlab.tuning.race import race
from branchlab.tuning.sources import gather, hold_out, proofread
from branchlab.tuning.space import time_shares
from branchlab.tuning.summary import phase_shares, summary_tables
from branchlab.tuning.trials import Order
from branchlab.tuning.verdict import (
    FIXED,
    TUNED,
    UNTOUCHED,
    Verdict,
    judge,
    judge_solutions,
    nothing_to_choose,
    too_easy,
    too_short,
)
from branchlab.workers import Workers, using

# The shares of the budget at which the steps end.
_PROFILED, _LAST_PROFILED, _RACED = 0.06, 0.73, 0.78
_PROOFREADING = 0.02
_TOO_EASY, _EASY = 0.1, 0.3
_FEWEST_PROFILED = 3


class Terms(Schema):
    """A tuning, on the training and validation instances together.

    Attributes
    ----------
    budget
        Seconds of wall time; a larger one goes on from the finished tuning.
    time_limit
        The seconds that one solve will be given.
    goal
        Quick proofs, or a low primal integral; by default the profile decides.
    learning
        False searches fixed settings alone.
    clock
        What times a solve.
    seed
        Of the search, and of the choice of instances to hold out.
    """

    budget: PositiveFloat = 600
    time_limit: PositiveFloat = 60
    goal: Goal | None = None
    learning: bool = True
    clock: Clock = "cpu"
    seed: int = Field(0, ge=0, lt=2**31)


def tune(
    instances: Files | Split = (),
    out: str | PathLike[str] = "tuned",
    *,
    budget: float = 600,
    time_limit: float = 60,
    goal: Goal | None = None,
    problem: str | Problem | None = None,
    formulation: str | None = None,
    size: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    learning: bool = True,
    clock: Clock = "cpu",
    seed: int = 0,
    workers: Workers | int | None = None,
) -> Tuning:
    """Find the settings and learned rules that do best on instances like these.

    About a third of the instances take no part in the search. If the best policy is not reliably
    better on those, untouched SCIP is returned.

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
    goal
        `proof` shortens the time to a proof, and `solution` lowers the primal integral. By default
        it is `solution` where untouched SCIP looks unable to finish most instances in time.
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
    given = {"budget": budget, "time_limit": time_limit, "goal": goal, "learning": learning}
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

    @property
    def goal(self) -> Goal:
        """That of the user; otherwise the one that the profile suggested to the first search."""
        steps = self.bench.journal.steps
        if self.terms.goal is None and "goal" not in steps:
            hard = for_solutions.out_of_reach(self.bench.trials("profile"), self.terms.time_limit)
            self.bench.finish("goal", "solution" if hard else "proof")
        return self.terms.goal or steps["goal"]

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
        plan = for_solutions if self.goal == "solution" else for_proofs
        search = plan.prepare(bench, self.searched, self.terms.time_limit, self.terms.seed)
        if not search.space.knobs:
            return nothing_to_choose()
        plan.carry_out(search, self.work, self.terms.learning)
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
        until = _PROFILED
        if self.terms.goal == "solution":  # its first seconds tell what there is to know
            cap, until = for_solutions.search_limit(bench, self.terms.time_limit), _PROFILED / 4
        for count, case in enumerate((c for c in self.searched if c.name not in done), len(done)):
            runs = [trial.run for trial in bench.trials("profile")]
            enough = count >= _FEWEST_PROFILED and any(run.seconds >= _TOO_EASY for run in runs)
            if bench.seconds_until(until if enough else _LAST_PROFILED) <= 0:
                return
            hard = (
                self.terms.goal != "solution"
                and len(runs) >= 2
                and not any(run.solved for run in runs)
            )
            limit = min(2 * cap if hard else cap, self.terms.time_limit)
            yield Order("profile", case, Policy(), 0, limit, UNTOUCHED)

    def _check(self, choice: Choice) -> Verdict:
        bench, self.choice = self.bench, choice
        if not choice.config:
            return nothing_to_choose()
        tuned = choice.policy(TUNED, self.work)
        methods = {UNTOUCHED: Policy(), TUNED: tuned}
        if tuned.learned and (fixed := choice.policy(FIXED, self.work)).rules:
            methods[FIXED] = fixed
        bench.show("checking on instances that took no part")
        limit, unfinished = self.terms.time_limit, self.goal == "solution"
        trials = check(bench, self.held_out, methods, limit, choice.since, unfinished)
        if not trials:
            return too_short(bench.budget)
        runs = [trial.run for trial in trials]
        self.results = Results(
            runs=runs,
            baseline=UNTOUCHED,
            goal=self.goal,
            training={name: part for name, part in tuned.origin.items() if name != "tuned"},
            incidents=bench.workers.take_incidents(),
            config=self.terms.model_dump(),
            environment={**environment(), "jobs": bench.jobs},
        )
        meanings = [row[1] for row in choice.rows]
        if self.goal == "solution":
            verdict = judge_solutions(runs, meanings, tuned.learned)
        else:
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
        if self.goal == "solution" and self.terms.goal is None:
            notes.append(
                "The goal was good solutions, since SCIP looked unable to finish most instances "
                f"in {wanted:g} s. To aim at proofs, give --goal proof."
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
