"""The runs of an evaluation, and their files."""

import math
from collections import defaultdict
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import Field, NonNegativeFloat, NonNegativeInt

from branchlab.errors import Disagreement
from branchlab.files.atomic import write_text
from branchlab.files.documents import read_stamped, write_stamped
from branchlab.files.schema import Schema, validate
from branchlab.files.spreadsheets import csv_text
from branchlab.workers import Incident

VERSION = 1
SOLVED = ("optimal", "infeasible", "unbounded")
FAILED = "failed"
_AGREEMENT = 1e-5


class Run(Schema):
    """One method on one instance with one seed; the fields are those of `Result`.

    Attributes
    ----------
    family
        The experiment that the run belongs to, where several are reported together.
    error
        Why the run has the status `failed`. Such a run counts at the time limit.
    machine
        The hardware and the solver that made the run.
    """

    instance: str
    method: str
    seed: int
    status: str
    objective: float | None = None
    bound: float | None = None
    nodes: NonNegativeInt = 0
    seconds: NonNegativeFloat
    policy_calls: NonNegativeInt = 0
    policy_seconds: NonNegativeFloat = 0.0
    verified: bool = False
    fair_nodes: NonNegativeInt = 0
    lp_iterations: NonNegativeInt = 0
    family: str
    time_limit: NonNegativeFloat
    error: str = ""
    machine: str = ""
    phase_seconds: dict[str, float] = Field(default_factory=dict)
    trace: list[tuple[float, float | None, float | None]] = Field(default_factory=list)

    @property
    def solved(self) -> bool:
        return self.status in SOLVED

    @property
    def charged_seconds(self) -> float:
        """The time that statistics use: at least the limit unless the run finished."""
        return self.seconds if self.solved else max(self.seconds, self.time_limit)

    @property
    def gap(self) -> float:
        return 0.0 if self.solved else relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float:
    """The distance between the bounds over the larger of them; 1 where that says nothing."""
    if objective is None or bound is None:
        return 1.0
    return min(abs(objective - bound) / max(abs(objective), abs(bound), 1e-9), 1.0)


_JSON_ONLY = ("machine", "phase_seconds", "trace")
CSV_COLUMNS = [name for name in Run.model_fields if name not in _JSON_ONLY]


class Results(Schema):
    """All runs of an evaluation. Printing it gives the table.

    Attributes
    ----------
    baseline
        The method that speed-ups refer to.
    training
        The `origin` of each trained policy, with its diagnosis and learning curve.
    incidents
        The attempts that the command lost, in this evaluation and in the stages that led to it.
    config, environment
        The experiment's settings; the versions and the hardware.
    """

    runs: list[Run] = Field(min_length=1)
    baseline: str
    training: dict[str, dict[str, Any]] = Field(default_factory=dict)
    incidents: list[Incident] = Field(default_factory=list)
    config: dict[str, Any] = Field(default_factory=dict)
    environment: dict[str, Any] = Field(default_factory=dict)

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(run.method for run in self.runs))

    @property
    def families(self) -> list[str]:
        return list(dict.fromkeys(run.family for run in self.runs))

    def __str__(self) -> str:
        from branchlab.evaluation.table import as_text

        return as_text(self)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `results.csv`, and `results.json` with everything else."""
        rows = ([getattr(run, name) for name in CSV_COLUMNS] for run in self.runs)
        write_text(Path(folder) / "results.csv", csv_text([CSV_COLUMNS, *rows]))
        write_stamped(Path(folder) / "results.json", "results", VERSION, self.model_dump())


def load_results(path: str | PathLike[str]) -> Results:
    """Read the results in an output folder, or its `results.json`."""
    path = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    return validate(Results, read_stamped(path, "results", VERSION, largest=math.inf), path)


def check_agreement(runs: Iterable[Run]) -> None:
    """Raise `Disagreement` if a run's proof is contradicted by another run of the instance."""
    by_instance = defaultdict(list)
    for run in runs:
        by_instance[run.family, run.instance].append(run)
    for group in by_instance.values():
        for proof in (run for run in group if run.solved):
            for other in group:
                if _contradicts(other, proof):
                    claims = f"{_claim(proof)}, but {_claim(other)}"
                    raise Disagreement(f"methods disagree on {proof.instance}: {claims}")


def _contradicts(other: Run, proof: Run) -> bool:
    if other.solved and other.status != proof.status:
        return True
    if proof.objective is None or other.objective is None:
        return proof.status == "infeasible" and other.objective is not None
    ends = [other.objective] if other.solved else [other.objective, other.bound]
    if ends[-1] is None:
        return False
    slack = _AGREEMENT * max(1.0, math.fabs(proof.objective))
    known = [end for end in ends if end is not None]
    return not min(known) - slack <= proof.objective <= max(known) + slack


def _claim(run: Run) -> str:
    values = "" if run.objective is None else f" with objective {run.objective}, bound {run.bound}"
    return f"'{run.method}' (seed {run.seed}) ends {run.status}{values}"
