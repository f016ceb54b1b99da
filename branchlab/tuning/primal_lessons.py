"""Training the primal heuristics that become options of the search."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

from branchlab.datasets.collection import collect
from branchlab.datasets.dataset import Dataset
from branchlab.errors import BranchlabError
from branchlab.instances.cases import Case
from branchlab.instances.splits import Split
from branchlab.policies.base import Policy
from branchlab.policies.storage import SUFFIX, load_policy, save_policy
from branchlab.training.imitation import train
from branchlab.tuning.knobs import Knob, Option
from branchlab.tuning.primal_knobs import SOURCES
from branchlab.tuning.search import Search
from branchlab.tuning.space import Space
from branchlab.tuning.trials import Config

_SHORTEST_LESSON = 5.0
_COLLECTING = 0.8
"""The share of a lesson's time that is not for fitting."""
_WANTED_LABELLED, _MOST_LABELLED, _MOST_PRACTISED = 16, 40, 16
_FEWEST_SEARCHES = 100
_FEATURE_SETS = ("structure", "estimate", "relaxation")
_REAL_TREE = 100
_FIT_NETWORK: dict[str, Any] = {"epochs": 20, "learning_rate": 0.01}
_TREES = {"num_iterations": 50, "learning_rate": 0.15, "min_data_in_leaf": 50, "lambda_l2": 5}
_FIT_TREES: dict[str, Any] = {"options": {**_TREES, "num_threads": 1}, "max_rows": 150_000}
_FIT_CHOICE: dict[str, Any] = {"epochs": 15, "learning_rate": 0.03, "batch_size": 64}

STARTS = (
    {"guess": "learned estimate"},
    {"guess": "learned relaxation"},
    {"nearest": "learned"},
    {"guess": "learned structure"},
)
"""The changes to the leader with which the learned options are first tried."""


def _collect(
    search: Search, cases: Sequence[Case], folder: Path, config: Config, seconds: float, **how: Any
) -> Dataset:
    """Spend `seconds` of wall time on solves of `cases` under `config`."""
    bench, fitted = search.bench, len(cases) - max(len(cases) // 6, len(cases) > 2)
    turns = -(-len(cases) // bench.jobs)
    return collect(
        Split(list(cases[:fitted]), list(cases[fitted:]), []),
        folder,
        search.space.policy(config),
        workers=bench.workers,
        time_limit=_COLLECTING * seconds / turns,
        **how,
    )


def _some(search: Search, seconds: float, each: float, most: int) -> Sequence[Case]:
    """As many instances as get about `each` seconds, and a few even if they get less."""
    jobs = search.bench.jobs
    count = min(
        max(int(_COLLECTING * seconds / each), 3) * jobs, max(most, jobs), len(search.cases)
    )
    return search.cases[: count - count % jobs if count > 4 * jobs else count]


def predict(search: Search, folder: Path, seconds: float) -> None:
    """Spend about that long on labelled instances and on their models, and save those."""
    bench = search.bench
    if (folder / f"relaxation{SUFFIX}").exists() or seconds < _SHORTEST_LESSON:
        return
    bench.show("solving instances to learn from")
    each = min(search.longest / 2, _COLLECTING * seconds * bench.jobs / _WANTED_LABELLED)
    cases = _some(search, seconds, max(each, 1.5 * search.cap(search.cases[0])), _MOST_LABELLED)
    try:
        config = search.space.fixed_part(search.leader)
        data = _collect(
            search, cases, folder / "primal", config, seconds, decision="primal", samples=1
        )
        bench.show("learning to predict solutions")
        with suppress(BranchlabError):  # the instances share no variables
            save_policy(train(data, "nearest", name="nearest"), folder / f"nearest{SUFFIX}")
        for name in _FEATURE_SETS:
            policy = _best_fit(data.narrowed(name), f"prediction-{name}")
            save_policy(policy, folder / f"{name}{SUFFIX}")
    except BranchlabError as error:  # the other options are still worth their search
        bench.say(f"no prediction of solutions: {error}")
        return
    bench.say(f"trained predictions on the solutions of {len(data.train)} instances")


def _best_fit(data: Dataset, name: str) -> Policy:
    """A network or trees, whichever errs less on the validation instances."""
    options: dict[str, Any] = {"name": name, "relative": False}
    fitted = [train(data, "mlp", **options, **_FIT_NETWORK)]
    with suppress(BranchlabError):  # LightGBM may lack its system library
        fitted.append(train(data, "lambdamart", **options, **_FIT_TREES))
    return min(fitted, key=lambda p: p.origin[name]["diagnosis"]["accuracy"]["model"]["error"])


def prediction_knobs(space: Space, folder: Path) -> Iterator[Knob]:
    """The options of the models that `predict` has saved."""
    paths = (folder / f"{name}{SUFFIX}" for name in ("nearest", *_FEATURE_SETS))
    policies = {
        path.name.removesuffix(SUFFIX): load_policy(path) for path in paths if path.exists()
    }
    rules: dict[str, Any] = {name: policy.rules[0] for name, policy in policies.items()}
    if "nearest" in rules:
        space.origin["nearest"] = policies["nearest"].origin
        meaning = "start from the nearest solved instances"
        yield Knob("nearest", "", {"learned": Option(meaning, rules=(rules["nearest"],))})
    if rules.keys() >= set(_FEATURE_SETS):
        space.origin["guess"] = {k: v for n in _FEATURE_SETS for k, v in policies[n].origin.items()}
        early = "the structure, and then from the LP relaxation", ("structure", "relaxation")
        options = {
            f"learned {name}": Option(
                f"predict a solution from {meaning}",
                saves=1.7,
                rules=tuple(rules[source] for source in sources),
                instead=name if name in SOURCES else "relaxation",
            )
            for name, (meaning, sources) in {**SOURCES, "structure": early}.items()
        }
        yield Knob("guess", "", options)


def practise(search: Search, folder: Path, seconds: float) -> None:
    """Spend about that long on a model of which neighbourhoods pay, and save it."""
    bench, path = search.bench, folder / f"neighbourhoods{SUFFIX}"
    if path.exists() or seconds < _SHORTEST_LESSON or "neighbourhoods" not in search.leader:
        return
    bench.show("learning to choose neighbourhoods")
    cases = _some(search, seconds, search.longest / 4, _MOST_PRACTISED)
    config = {**search.leader, "neighbourhoods": ""}
    how = {"decision": "neighbourhoods", "samples": 500, "rule": {"patience": 100.0}}
    try:
        data = _collect(search, cases, folder / "neighbourhoods", config, seconds, **how)
        if len(data.train) < _FEWEST_SEARCHES:
            bench.say(f"no model of neighbourhoods: there were only {len(data.train)} searches")
            return
        policy = train(data, "linear", name="neighbourhoods", rule={"patience": 3.0}, **_FIT_CHOICE)
    except BranchlabError as error:
        bench.say(f"no model of neighbourhoods: {error}")
        return
    save_policy(policy, path)
    bench.say(f"trained a choice of neighbourhoods on {len(data.train)} searches")


def neighbourhood_knobs(space: Space, folder: Path) -> Iterator[Knob]:
    """The option of the model that `practise` has saved."""
    if (path := folder / f"neighbourhoods{SUFFIX}").exists():
        policy = load_policy(path)
        space.origin["neighbourhoods"] = policy.origin
        rules: Any = policy.rules
        meaning = "a learned choice of neighbourhoods and their sizes"
        option = Option(meaning, saves=1.1, rules=rules, instead="bandit")
        yield Knob("neighbourhoods", "", {"learned": option})


def learn_children(search: Search, folder: Path, seconds: float) -> None:
    """Where SCIP gets far into its tree, spend about that long on which child to take first."""
    bench, path = search.bench, folder / f"nodes{SUFFIX}"
    sizes = [trial.run.nodes for trial in bench.trials("profile")]
    if path.exists() or seconds < _SHORTEST_LESSON or median(sizes) < _REAL_TREE:
        return
    bench.show("learning to choose nodes")
    cases = _some(search, seconds, search.cap(search.cases[0]), _MOST_PRACTISED)
    how = {"decision": "nodes", "samples": 300, "expert_share": 1}
    try:  # without heuristics of ours, so that the best solution comes from the tree
        data = _collect(search, cases, folder / "nodes", {}, seconds, **how)
        save_policy(train(data, "lambdamart", name="nodes", **_FIT_TREES), path)
    except BranchlabError as error:
        bench.say(f"no model of nodes: {error}")


def node_knobs(space: Space, folder: Path) -> Iterator[Knob]:
    """The option of the model that `learn_children` has saved."""
    if (path := folder / f"nodes{SUFFIX}").exists():
        policy = load_policy(path)
        space.origin["node selection"] = policy.origin
        rules: Any = policy.rules
        option = Option("a learned choice of the first child", rules=rules)
        yield Knob("node selection", "nodes", {"learned": option})
