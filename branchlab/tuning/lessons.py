"""Training the models that become options of the search."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from branchlab.datasets.collection import collect
from branchlab.decisions.branching.advice import Advise
from branchlab.decisions.settings.gaps import GapModel
from branchlab.decisions.settings.steering import Escalate, SteerSeparation
from branchlab.decisions.settings.targets import AimAtTargets
from branchlab.errors import BranchlabError
from branchlab.instances.cases import Split
from branchlab.policies.base import Policy
from branchlab.policies.storage import load_policy, save_policy
from branchlab.training.imitation import train
from branchlab.tuning.bench import Bench
from branchlab.tuning.costs import best_known
from branchlab.tuning.knobs import NO_CUTS, Knob, Option
from branchlab.tuning.search import Search
from branchlab.tuning.space import Space, share_of
from branchlab.tuning.trials import Trial

_FEWEST_INSTANCES = 2
_FEWEST_SAMPLES = 40
_SMALL_TREE = 20
_SHORTEST_LESSON = 5.0
"""Seconds below which collecting is not begun."""
_MUCH_SEPARATION = 0.15


def fit_gaps(trials: Sequence[Trial]) -> GapModel | None:
    """From the roots of the solves so far, and the best solution that any found."""
    by_instance = defaultdict(list)
    for trial in trials:
        by_instance[trial.run.instance].append(trial)
    features, gaps, instances = [], [], []
    for name, own in by_instance.items():
        best, proved = best_known([t.run for t in own]), any(t.run.solved for t in own)
        # Without a proof, a solution that only few solves have tried to improve may be far off.
        if best is None or not (proved or len(own) > 4):
            continue
        for root in [t.root for t in own if t.root is not None][-8:]:
            if (gap := abs(best - root.bound)) > 1e-6 * max(1.0, abs(best)):
                features.append(root.features)
                gaps.append(gap)
                instances.append(name)
    if len(set(instances)) < _FEWEST_INSTANCES:
        return None
    return GapModel.fit(np.array(features), np.array(gaps), instances)


def in_solve_knobs(space: Space, trials: Sequence[Trial]) -> Iterator[Knob]:
    """Decisions inside the solve. The search finds their thresholds, from the solver's feedback."""
    if (gaps := fit_gaps(trials)) is None:
        return
    aim = "aim at a predicted optimum"
    targets = {
        "if most fixed": Option(f"{aim} if that fixes 55%", rules=(AimAtTargets(gaps, 0.55),)),
        "if some fixed": Option(f"{aim} if that fixes 25%", rules=(AimAtTargets(gaps, 0.25),)),
        "generous": Option(f"{aim}, with room to spare", rules=(AimAtTargets(gaps, 0.05, 1.6),)),
    }
    yield Knob("targets", "targets", targets, sway=0.25)
    if "root cuts" not in space.knobs:
        return
    stop, drop = "end the root's cuts when they close", "drop separators with idle cuts"
    steering = {
        "rounds": Option(f"{stop} under 1% a round", rules=(SteerSeparation(gaps, 0.01),)),
        "separators": Option(
            f"{stop} under 0.3% a round, and {drop}", rules=(SteerSeparation(gaps, 0.003, 0.08),)
        ),
        "tree": Option(
            f"{stop} under 0.3% a round, {drop}, and cut in the tree only if the root's paid",
            rules=(SteerSeparation(gaps, 0.003, 0.03, 0.4),),
        ),
    }
    yield Knob("steering", "cuts in the solve", steering, sway=0.1, idle_under=NO_CUTS)
    sizes = [t.run.nodes for t in trials if t.stage == "search" and t.run.nodes > _SMALL_TREE]
    if sizes:
        nodes = max(int(np.median(sizes) / 2), 100)
        meaning = f"restart with SCIP's own cuts and branching if {nodes} nodes promise far more"
        escalation = {"large trees": Option(meaning, saves=-0.1, rules=(Escalate(nodes, {}),))}
        yield Knob("escalation", "restarts in the solve", escalation, sway=0.1)


def imitate(bench: Bench, search: Search, folder: Path, seconds: float) -> None:
    """Spend about that long on models of the experts, and save them in `folder`."""
    solves = [t.run for t in bench.trials("profile", "search")]
    nodes: dict[str, list[int]] = defaultdict(list)
    for run in solves:
        nodes[run.instance].append(run.nodes)
    context = search.space.fixed_part(search.leader)
    branching = [case for case in search.cases if max(nodes[case.name]) > _SMALL_TREE]
    cutting = share_of(search.space.shares, ["separating"]) > _MUCH_SEPARATION
    cutting &= context.get("root cuts") != "none" and "cut selection" in search.space.knobs
    if cutting:
        context.pop("cut selection", None)
        options = {"decision": "cuts", "samples": 12, "expert_share": 0.3}
        _lesson(bench, search.space.policy(context), search.cases, folder, seconds / 5, options)
    # Pseudocosts explore: a model should work without the history that strong branching leaves.
    context.pop("branching", None)
    options = {"decision": "branching", "samples": 150, "expert_share": 0.25, "shortlist": 16}
    _lesson(bench, search.space.policy(context), branching, folder, seconds * 4 / 5, options)


def _lesson(
    bench: Bench, context: Policy, cases: Sequence[Any], folder: Path, seconds: float, options: Any
) -> None:
    decision = options["decision"]
    path = folder / f"{decision}.safetensors"
    if path.exists() or seconds < _SHORTEST_LESSON or len(cases) < _FEWEST_INSTANCES:
        return
    bench.show(f"learning {decision}")
    total = 0.8 * seconds * bench.jobs
    chosen = list(cases[: max(min(int(total / 4), 24), _FEWEST_INSTANCES)])
    valid = math.ceil(len(chosen) / 6)
    instances = Split(chosen[valid:], chosen[:valid], [])
    # A round number keeps the shards of an interrupted collection usable.
    limit = math.ceil(total / len(chosen))
    try:
        data = collect(
            instances,
            folder / decision,
            context,
            workers=bench.workers,
            time_limit=limit,
            **options,
        )
        if len(data.train) < _FEWEST_SAMPLES:
            bench.say(f"no model of {decision}: the solves gave only {len(data.train)} samples")
            return
        policy = train(data, name=f"learned-{decision}", epochs=20, patience=4, batch_size=32)
    except BranchlabError as error:  # the other options are still worth their search
        bench.say(f"no model of {decision}: {error}")
        return
    save_policy(policy, path)
    bench.say(f"trained a model of {decision} on {len(data.train)} decisions")


def imitation_knobs(space: Space, folder: Path) -> Iterator[Knob]:
    """The options of the models that `imitate` has saved."""
    if (path := folder / "branching.safetensors").exists():
        policy = load_policy(path)
        rule: Any = policy.rules[0]
        space.origin["branching"] = policy.origin
        advice = "a learned shortlist for SCIP's branching"
        options = {
            "learned": Option("learned branching", rules=(rule,)),
            "shortlist": Option(advice, rules=(Advise(rule.scorer, 0.4, 10),)),
            "long shortlist": Option(
                f"{advice}, a long one", rules=(Advise(rule.scorer, 0.75, 15),)
            ),
        }
        yield Knob("branching", "branching", options, sway=0.2)
    if (path := folder / "cuts.safetensors").exists():
        policy = load_policy(path)
        rule = replace(policy.rules[0], keep=0.5)  # type: ignore[type-var]
        space.origin["cut selection"] = policy.origin
        options = {"learned": Option("learned selection of cuts", rules=(rule,))}
        yield Knob("cut selection", "cut selection", options, idle_under=NO_CUTS)
