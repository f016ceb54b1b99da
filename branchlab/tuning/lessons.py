"""Training the models that become options of the search."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from branchlab.datasets.collection import collect
from branchlab.datasets.dataset import Dataset, load_dataset
from branchlab.decisions.branching.advice import Advise
from branchlab.decisions.branching.penalties import BranchWithPenalties
from branchlab.decisions.branching.rules import Branch
from branchlab.decisions.settings.gaps import GapModel
from branchlab.decisions.settings.roles import Prioritise, find_groups
from branchlab.decisions.settings.steering import Escalate, SteerSeparation
from branchlab.decisions.settings.targets import AimAtTargets
from branchlab.errors import BranchlabError
from branchlab.evaluation.integrals import best_known
from branchlab.instances.cases import Case
from branchlab.instances.splits import Split
from branchlab.policies.base import Policy
from branchlab.policies.storage import load_policy, save_policy
from branchlab.training.imitation import train
from branchlab.tuning.bench import Bench
from branchlab.tuning.knobs import Knob, Option
from branchlab.tuning.scip_knobs import NO_CUTS
from branchlab.tuning.search import Search
from branchlab.tuning.space import Space, share_of
from branchlab.tuning.trials import Trial

_FEWEST_INSTANCES = 2
_FEWEST_SAMPLES = 40
_SMALL_TREE = 10
_SHORTEST_LESSON = 5.0
"""Seconds below which collecting is not begun."""
_SECONDS_AN_INSTANCE = 8.0
_SECONDS_A_ROOT = 3.0
_CUTTING = 0.15
"""The share of the time in separators from which their cuts are worth selecting."""
_BRANCHING, _CUTS = "branching.safetensors", "cuts.safetensors"
_AGAIN = "branching-again"
_TILTS = {
    "objective": {1.5: "costly variables", 4.0: "the costliest variables"},
    "rows": {2.0: "variables in many rows"},
    "fraction": {1.5: "values near 1", -1.5: "values near 0"},
}
"""Strong branching looks one step ahead. What pays further down is learned from whole solves."""

STARTS = (
    {"priorities": "by gain"},
    # A target needs a strong root, and does the work of the heuristics.
    {"targets": "eager", "sub-MIPs": "off", "root cuts": "", "restarts": "none"},
    {"branching": "learned"},
    {"branching": "learned", "targets": "eager"},
    {"cut selection": "learned"},
)
"""The changes to the leader with which the learned options are first tried."""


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
        "eager": Option(aim, rules=(AimAtTargets(gaps, 0.08),)),
        "choosy": Option(
            f"{aim} if that fixes half the variables", saves=0.02, rules=(AimAtTargets(gaps, 0.5),)
        ),
        "generous": Option(
            f"{aim}, with room to spare", saves=-0.1, rules=(AimAtTargets(gaps, 0.08, 1.1),)
        ),
    }
    yield Knob("targets", "targets", targets, sway=0.18)
    if "root cuts" not in space.knobs:
        return
    stop, drop = "end the root's cuts when they close", "drop separators with idle cuts"
    steering = {
        "rounds": Option(
            f"{stop} under 1% a round", saves=-0.08, rules=(SteerSeparation(gaps, 0.01),)
        ),
        "separators": Option(
            f"{stop} under 0.3% a round, and {drop}",
            saves=-0.08,
            rules=(SteerSeparation(gaps, 0.003, 0.08),),
        ),
        "tree": Option(
            f"{stop} under 0.3% a round, {drop}, and cut in the tree only if the root's paid",
            saves=-0.08,
            rules=(SteerSeparation(gaps, 0.003, 0.03, 0.4),),
        ),
    }
    yield Knob("steering", "cuts in the solve", steering, sway=0.05, idle_under=NO_CUTS)
    sizes = [t.run.nodes for t in trials if t.stage == "search" and t.run.nodes > _SMALL_TREE]
    if sizes:
        nodes = max(int(np.median(sizes) / 2), 100)
        meaning = f"restart with SCIP's own cuts and branching if {nodes} nodes promise far more"
        escalation = {"large trees": Option(meaning, saves=-0.1, rules=(Escalate(nodes, {}),))}
        yield Knob("escalation", "restarts in the solve", escalation, sway=0.07)


def priority_knobs(profile: Sequence[Trial]) -> Iterator[Knob]:
    """Orders of the variables' roles. Pseudocosts suggest one, and whole solves decide."""
    if len(groups := find_groups([trial.roles for trial in profile])) < 2:
        return
    order = ", then ".join(group.example for group in groups)
    rule = Prioritise.of(groups, range(len(groups), 0, -1))
    options = {"by gain": Option(f"branch on variables like {order}", saves=0.2, rules=(rule,))}
    for first in groups[len(groups) == 2 :]:
        rule = Prioritise.of(groups, [1 + (group is first) for group in groups])
        meaning = f"branch first on variables like {first.example}"
        options[f"role {first.roles[0]}"] = Option(meaning, saves=-0.2, rules=(rule,))
    yield Knob("priorities", "priorities", options, sway=0.25)


def imitate(
    bench: Bench, search: Search, folder: Path, seconds: float, again: bool = False
) -> None:
    """Spend about that long on a model of strong branching, and save it in `folder`.

    `again` adds the decisions that the leader itself meets to the data, as DAgger does.
    """
    path, cases = folder / _BRANCHING, _branching_cases(bench, search)
    if again:
        due = search.leader.get("branching") == "learned" and not (folder / _AGAIN).exists()
    else:
        due = not path.exists()
    if not due or seconds < _SHORTEST_LESSON or len(cases) < _FEWEST_INSTANCES:
        return
    bench.show("learning to branch")
    total = 0.8 * seconds * bench.jobs
    count = max(min(int(total / _SECONDS_AN_INSTANCE), 24), 2 * bench.jobs)
    # Pseudocosts explore: a model should work without the history that strong branching leaves.
    context = {k: v for k, v in search.space.fixed_part(search.leader).items() if k != "branching"}
    if again:  # on the harder instances, which the first round had to leave out
        context, cases = dict(search.leader), cases[-max(count // 2, 2 * bench.jobs) :]
    cases = cases[:count]
    fitted = len(cases) - (0 if again else len(cases) // 6)
    on_variables = not any(trial.own_branching for trial in bench.trials("profile"))
    try:
        data = collect(
            Split(cases[:fitted], cases[fitted:], []),
            folder / (_AGAIN if again else "branching"),
            search.space.policy(context),
            workers=bench.workers,
            time_limit=total / len(cases),
            samples=300,
            expert_share=0.3,
            shortlist=16,
            features="tableau" if on_variables else None,
        )
        if again:
            data = load_dataset(folder / "branching") + data
        if len(data.train) < _FEWEST_SAMPLES:
            bench.say(f"no model of branching: the solves gave only {len(data.train)} samples")
            return
        policy = _trained(data)
    except BranchlabError as error:  # the other options are still worth their search
        bench.say(f"no model of branching: {error}")
        return
    save_policy(policy, path)
    bench.say(f"trained a model of branching on {len(data.train)} decisions")


def _trained(data: Dataset) -> Policy:
    fitting: dict[str, Any] = {"epochs": 25, "patience": 5, "batch_size": 32, "hidden": [32]}
    policy = train(data, name="learned-branching", **fitting)
    if data.manifest.feature_set != "tableau":
        return policy
    rules: Any = (*policy.rules, *train(data.narrowed("variables"), **fitting).rules)
    return replace(policy, rules=(BranchWithPenalties(*(rule.scorer for rule in rules)),))


def _branching_cases(bench: Bench, search: Search) -> list[Case]:
    """The instances that give real trees, those first that promise the most samples in a moment."""
    promise: dict[str, list[float]] = defaultdict(list)
    for run in (trial.run for trial in bench.trials("profile", "search")):
        if run.nodes > _SMALL_TREE:
            promise[run.instance].append(run.nodes / max(run.seconds, _SECONDS_AN_INSTANCE / 2))
    known = (case for case in search.cases if case.name in promise)
    return sorted(known, key=lambda case: -float(np.median(promise[case.name])))


def imitate_cuts(bench: Bench, search: Search, folder: Path, seconds: float) -> None:
    """Spend about that long on a model of which cuts move the bound, where cuts take real time."""
    space, path = search.space, folder / _CUTS
    uncut = search.leader.get("root cuts") in NO_CUTS["root cuts"]
    minor = "cut selection" not in space.knobs or share_of(space.shares, ["separating"]) < _CUTTING
    if path.exists() or seconds < _SHORTEST_LESSON or uncut or minor:
        return
    bench.show("learning to select cuts")
    total = 0.7 * seconds * bench.jobs
    cases = search.cases[: max(int(total / _SECONDS_A_ROOT), _FEWEST_INSTANCES)]
    fitted = len(cases) - len(cases) // 6
    try:
        data = collect(
            Split(list(cases[:fitted]), list(cases[fitted:]), []),
            folder / "cuts",
            space.policy(space.fixed_part(search.leader)),
            workers=bench.workers,
            decision="cuts",
            rule={"expert": "joint"},
            time_limit=total / len(cases),
            samples=40,
            expert_share=1,
        )
        if len(data.train) < _FEWEST_SAMPLES:
            bench.say(f"no model of cuts: the solves gave only {len(data.train)} rounds")
            return
        policy = train(data, name="learned-cuts", sharpness=1, epochs=20, relative=False)
    except BranchlabError as error:
        bench.say(f"no model of cuts: {error}")
        return
    save_policy(policy, path)
    bench.say(f"trained a model of cuts on {len(data.train)} rounds")


def cut_knobs(space: Space, folder: Path) -> Iterator[Knob]:
    """The options of the model that `imitate_cuts` has saved."""
    if (path := folder / _CUTS).exists():
        policy = load_policy(path)
        rule: Any = policy.rules[0]
        space.origin["cut selection"] = policy.origin
        few = replace(rule, keep=0.3, max_parallelism=0.9, thrift=0.5)
        options = {
            "learned": Option("the best third of the cuts, by a learned score", rules=(few,)),
            "learned order": Option(
                "cuts in a learned order", rules=(replace(rule, max_parallelism=0.2, thrift=0.5),)
            ),
        }
        yield Knob("cut selection", "cut selection", options)


def imitation_knobs(space: Space, folder: Path) -> Iterator[Knob]:
    """The options of the model that `imitate` has saved."""
    if (path := folder / _BRANCHING).exists():
        policy = load_policy(path)
        rule: Any = policy.rules[0]
        space.origin["branching"] = policy.origin
        advice = "a learned shortlist for SCIP's branching"
        cheap = rule.screen if isinstance(rule, BranchWithPenalties) else rule.scorer
        options = {
            "learned": Option("learned branching", saves=0.7, rules=(rule,)),
            "shortlist": Option(advice, saves=-0.2, rules=(Advise(cheap, 0.4, 10),)),
        }
        if cheap is not rule.scorer:
            meaning = "learned branching without the simplex tableau"
            options["cheap"] = Option(meaning, rules=(Branch(cheap),))
        yield Knob("branching", "branching", options, sway=0.2)
        for feature, ways in _TILTS.items():
            if feature in rule.scorer.feature_names:
                tilts = {
                    f"{weight:+g}": Option(
                        f"lean its branching towards {what}", tilts={feature: weight}
                    )
                    for weight, what in ways.items()
                }
                needs = ("branching", "learned")
                yield Knob(
                    f"tilt {feature}", "branching by feedback", tilts, sway=0.08, needs=needs
                )
