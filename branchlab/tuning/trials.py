"""One solve made while tuning: what is ordered, what is noted, and the solve in its worker."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import Literal

from pydantic import Field
from pyscipopt import SCIP_STAGE, Model

from branchlab.core.solver import Clock, Controller, Solver, Tree
from branchlab.decisions.settings.roles import Sighting, sightings
from branchlab.errors import InvalidSolution
from branchlab.evaluation.environment import machine
from branchlab.evaluation.integrals import Trace
from branchlab.evaluation.runner import Calls
from branchlab.evaluation.runs import FAILED, Run
from branchlab.files.schema import Schema
from branchlab.instances.cases import Case
from branchlab.policies.base import Policy
from branchlab.scip.copying import is_plain
from branchlab.scip.root import RootLp, after_root
from branchlab.scip.short_rows import pair_rows
from branchlab.scip.statistics import estimated_nodes, plugin_seconds
from branchlab.solving import solve_case

_TELLING_TREE = 50

Stage = Literal["profile", "search", "race", "verdict"]
Config = Mapping[str, str]
"""The option of each knob that is not left to SCIP."""


class Root(Schema):
    """The first root of a solve, after its cuts: its bound, and `RootLp.features`."""

    bound: float
    features: list[float]


class Trial(Schema):
    """A finished solve.

    Attributes
    ----------
    plugins, pair_rows
        In the profile: each plugin's share of the time, and the share of the rows that are
        inequalities on two variables.
    roles
        In the profile: what branching gained on each role of variable, in the largest tree.
    own_branching
        In the profile: whether a tree had candidates of its own, and not SCIP's variables.
    outlook
        In the profile: the seconds that SCIP expected a solve which was cut off to take in all.
    sitting
        Counts the commands that have worked in this folder.
    """

    stage: Stage
    config: dict[str, str]
    run: Run
    root: Root | None = None
    plugins: dict[str, float] = Field(default_factory=dict)
    pair_rows: float = 0.0
    roles: list[Sighting] = Field(default_factory=list)
    own_branching: bool = False
    outlook: float | None = None
    sitting: int = 0


@dataclass(frozen=True)
class Order:
    """A solve to be made, under `method` as its name."""

    stage: Stage
    case: Case
    policy: Policy
    seed: int
    time_limit: float
    method: str
    config: Config = field(default_factory=dict)

    def trial(self, fields: Mapping[str, object], **notes: object) -> Trial:
        labels = {"instance": self.case.name, "method": self.method, "seed": self.seed}
        context = {"family": self.case.problem.name, "time_limit": self.time_limit}
        run = Run.model_validate({**fields, **labels, **context, "learned": self.policy.learned})
        return Trial.model_validate(
            {"stage": self.stage, "config": dict(self.config), "run": run, **notes}
        )

    def failed(self, cause: str) -> Trial:
        return self.trial({"status": FAILED, "seconds": self.time_limit, "error": cause})

    def carry_out(self, clock: Clock) -> Trial:
        probe, calls = _Probe(self.stage), Calls()
        observers: list[Controller] = [calls] if self.stage == "verdict" else [calls, probe]
        try:
            result = solve_case(
                self.case,
                self.policy,
                time_limit=self.time_limit,
                seed=self.seed,
                observers=observers,
                clock=clock,
            )
        except InvalidSolution as error:  # a setting that upsets SCIP's numerics is ruled out
            return self.failed(str(error))
        kept = ("trace", "phase_seconds") if self.stage == "verdict" else ()
        fields = {
            name: value
            for name, value in vars(result).items()
            if name in Run.model_fields and (name in kept or not hasattr(value, "__len__"))
        }
        fields.setdefault("trace", _improvements(result.trace))
        total = max(probe.seconds, result.seconds, 1e-9)
        notes = {"machine": machine(), "unused": calls.unused(self.policy)}
        return self.trial(
            {**fields, "status": result.status, **notes},
            root=probe.root,
            plugins={name: round(spent / total, 5) for name, spent in probe.plugins.items()},
            pair_rows=probe.pair_rows,
            roles=probe.roles,
            own_branching=probe.own_branching,
            outlook=probe.done and result.seconds / probe.done,
        )


def _improvements(trace: Trace) -> Trace:
    """The points at which the solution changed."""
    return [next(points) for value, points in groupby(trace, itemgetter(1)) if value is not None]


class _Probe:
    """Watches a solve without changing it."""

    def __init__(self, stage: Stage) -> None:
        self.profiling = stage == "profile"
        self.root: Root | None = None
        self.plugins: Counter[str] = Counter()
        self.seconds = self.pair_rows = 0.0
        self.done: float | None = None
        self.roles: list[Sighting] = []
        self.own_branching, self._most_nodes = False, 1

    def attach(self, tree: Tree, solver: Solver) -> None:
        model = tree.model
        if tree is solver.whole and tree.brancher is None and is_plain(model):
            after_root(model, "probe", lambda: self._note_root(model))
            if self.profiling:
                self.pair_rows = len(pair_rows(model)) / max(model.getNConss(), 1)
        if self.profiling:
            solver.after_tree.append(self._note_times)
            self.own_branching |= tree.brancher is not None
            if tree.brancher is None:
                solver.after_tree.append(self._note_roles)

    def _note_root(self, model: Model) -> None:
        if self.root is None and (root := RootLp(model)).reliable:
            self.root = Root(bound=root.in_original_terms(root.bound), features=root.features())

    def _note_roles(self, model: Model) -> None:
        if model.getNTotalNodes() > self._most_nodes:
            self._most_nodes, self.roles = model.getNTotalNodes(), sightings(model)

    def _note_times(self, model: Model) -> None:
        self.plugins.update(plugin_seconds(model))
        self.seconds += model.getSolvingTime()
        if model.getStage() == SCIP_STAGE.SOLVING and model.getNNodes() > _TELLING_TREE:
            size = estimated_nodes(model)
            self.done = min(model.getNNodes() / size, 1.0) if size > 0 else None
