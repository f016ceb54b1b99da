"""The separator decision, made once per tree: which separators run, how long, and restarts."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from pydantic import NonNegativeInt
from pyscipopt import Model

from branchlab.core.decision import Choose, Decision, FeatureSets
from branchlab.core.solver import Solver, Tree
from branchlab.errors import unknown
from branchlab.files.schema import Schema
from branchlab.jit import cpu_clock
from branchlab.scip import instance_features
from branchlab.scip.isolation import undisturbed
from branchlab.scip.models import ParameterValue, set_parameters

SCIP_GROUPS = {
    "gomory": ("gomory", "gomorymi", "strongcg"),
    "aggregation": ("aggregation", "cmir", "flowcover", "knapsackcover"),
    "zerohalf": ("zerohalf",),
    "clique": ("clique",),
    "other": ("impliedbounds", "mixing", "mcf", "flower", "rlt", "disjunctive", "rapidlearning"),
}
SUB_MIPS = ("alns", "crossover", "gins", "lpface", "rens", "rins")
DIVES = (
    "adaptivediving",
    "conflictdiving",
    "distributiondiving",
    "farkasdiving",
    "fracdiving",
    "guideddiving",
    "linesearchdiving",
    "objpscostdiving",
    "pscostdiving",
    "rootsoldiving",
    "veclendiving",
)
_UNLIMITED_ROUNDS = 100
_SWITCHES = ("restarts", "sub_mips", "dives")
_PATIENCE = 1.5
"""The expert gives a setting up once it has taken this many times as long as the best one."""


def limit_frequencies(model: Model, most: int) -> None:
    """Confine SCIP's separators and its pool of cuts to the root with 0, or stop them with -1."""
    members = (f"{member}/freq" for members in SCIP_GROUPS.values() for member in members)
    for name in (f"separating/{name}" for name in (*members, "poolfreq")):
        model.setParam(name, min(model.getParam(name), most))


class SeparatorSetting(Schema):
    """A change to the formulation's separation. What is left out stays as it is.

    Attributes
    ----------
    only
        The separators that run: keys of `SCIP_GROUPS`, and the formulation's own.
    root_rounds, tree_rounds
        The most separation rounds at the root, and at any other node.
    restarts
        Whether SCIP may restart.
    sub_mips, dives
        Whether SCIP's two costly kinds of heuristic run. Without cuts they can take half the time.

    Examples
    --------
    >>> SeparatorSetting(only=("clique",), root_rounds=5, tree_rounds=0).name
    """

    only: tuple[str, ...] | None = None
    root_rounds: NonNegativeInt | None = None
    tree_rounds: NonNegativeInt | None = None
    restarts: bool = True
    sub_mips: bool = True
    dives: bool = True

    @property
    def name(self) -> str:
        """The setting in a few words."""
        rounds = ("any" if r is None else r for r in (self.root_rounds, self.tree_rounds))
        off = (f", no {switch}" for switch in _SWITCHES if not getattr(self, switch))
        running = "all" if self.only is None else "/".join(self.only) or "none"
        return "{} (root {}, tree {}{})".format(running, *rounds, "".join(off))

    def apply(self, tree: Tree) -> None:
        """Set SCIP's parameters.

        Parameters
        ----------
        tree
            A tree that is about to be solved.
        """
        parameters: dict[str, ParameterValue] = {}
        if self.only is not None:
            parameters |= self._frequencies(tree, self.only)
        if self.root_rounds is not None:
            parameters["separating/maxroundsroot"] = self.root_rounds
        if self.tree_rounds is not None:
            parameters["separating/maxrounds"] = self.tree_rounds
        if not self.restarts:
            parameters["presolving/maxrestarts"] = 0
            parameters["estimation/restarts/restartpolicy"] = "n"
        for name in (*(() if self.sub_mips else SUB_MIPS), *(() if self.dives else DIVES)):
            parameters[f"heuristics/{name}/freq"] = -1
        tree.model.setParams(parameters)

    @staticmethod
    def _frequencies(tree: Tree, only: Sequence[str]) -> dict[str, int]:
        # SCIP's separators are never switched on: a formulation that prices must keep them off.
        groups = {**SCIP_GROUPS, **{own: (own,) for own in tree.separators}}
        if strangers := set(only) - groups.keys():
            raise unknown("separator", min(strangers), groups)
        frequencies = {}
        for group, members in groups.items():
            for key in (f"separating/{member}/freq" for member in members):
                if group not in only:
                    frequencies[key] = -1
                elif group in tree.separators and tree.model.getParam(key) < 0:
                    frequencies[key] = 1
        return frequencies

    def describe(self, groups: Sequence[str]) -> list[float]:
        """Give the setting as features.

        Parameters
        ----------
        groups
            The separators that the tree has.

        Returns
        -------
        list of float
            Whether each group runs, the two numbers of rounds, whether all run, and the three
            switches.
        """
        rounds = (self.root_rounds, self.tree_rounds)
        return [
            *(self.root_rounds != 0 and (self.only is None or g in self.only) for g in groups),
            *(_UNLIMITED_ROUNDS if r is None else r for r in rounds),
            self.only is None,
            *(getattr(self, switch) for switch in _SWITCHES),
        ]


def standard_menu(own: Sequence[str] = ()) -> list[SeparatorSetting]:
    """The settings to choose from unless others are given; the cheap ones come first."""
    brief = [SeparatorSetting(root_rounds=r, tree_rounds=0) for r in (0, 1, 5)]
    alone = [
        SeparatorSetting(only=(group,), root_rounds=10, tree_rounds=0)
        for group in ("gomory", "aggregation", "zerohalf", "clique")
    ]
    formulations = [SeparatorSetting(only=(name,)) for name in own]
    if len(own) > 1:
        formulations.append(SeparatorSetting(only=tuple(own)))
    return [
        SeparatorSetting(root_rounds=0, tree_rounds=0, sub_mips=False),
        SeparatorSetting(root_rounds=0, tree_rounds=0, sub_mips=False, dives=False),
        SeparatorSetting(root_rounds=0, tree_rounds=0, restarts=False),
        *brief,
        *alone,
        *formulations,
        SeparatorSetting(only=("clique", "zerohalf"), root_rounds=10, tree_rounds=0),
        SeparatorSetting(tree_rounds=0, restarts=False),
        SeparatorSetting(),
    ]


def feature_sets(tree: Tree) -> FeatureSets:
    runs = (f"runs_{group}" for group in (*SCIP_GROUPS, *tree.separators))
    setting = (*runs, "root_rounds", "tree_rounds", "all_separators", *_SWITCHES)
    return {"instance": (*setting, *instance_features.NAMES)}


class SeparatorChoice(Decision):
    """Which setting of `menu` an unsolved tree gets."""

    kind = "separators"

    def __init__(self, tree: Tree, solver: Solver, menu: Sequence[SeparatorSetting] = ()) -> None:
        self.tree, self.solver, self.model = tree, solver, tree.model
        self.menu = list(menu) or standard_menu(tree.separators)
        self.expert_solves_instance = tree is solver.whole

    def __len__(self) -> int:
        return len(self.menu)

    def names(self) -> list[str]:
        return [setting.name for setting in self.menu]

    def features(self, feature_set: str | None = None) -> np.ndarray:
        if feature_set not in (None, *feature_sets(self.tree)):
            raise unknown("feature set", str(feature_set), feature_sets(self.tree))
        groups = (*SCIP_GROUPS, *self.tree.separators)
        instance = instance_features.instance_features(self.model)
        return np.array([[*s.describe(groups), *instance] for s in self.menu], np.float32)

    def expert(self) -> np.ndarray:
        """The speed of a solve under each setting, in CPU time, relative to the fastest.

        The solves use the controllers attached so far. A setting that is given up scores as if it
        had finished then; if none finishes, all scores are invalid.
        """
        seconds, best = np.empty(len(self)), math.inf
        for position in range(len(self)):
            seconds[position], finished = undisturbed(
                partial(self._trial, position, _PATIENCE * best)
            )
            best = min(best, seconds[position]) if finished else best
        if best == math.inf:
            return np.full(len(self), np.nan)
        return np.minimum(best / seconds, 1.0)

    def _trial(self, position: int, allowed: float) -> tuple[float, bool]:
        self.apply(position)
        set_parameters(self.model, {**self.solver.parameters, "timing/clocktype": 1})
        start = cpu_clock()
        finished = self.solver.subproblem(self.tree, time_limit=allowed).status != "time_limit"
        return max(cpu_clock() - start, 1e-3) if finished else allowed, finished

    def heuristic(self) -> np.ndarray:
        """Leave the formulation's setting alone."""
        return np.array([setting == SeparatorSetting() for setting in self.menu], float)

    def apply(self, position: int) -> None:
        self.menu[position].apply(self.tree)


def configure(tree: Tree, solver: Solver, choose: Choose, menu: Sequence[SeparatorSetting]) -> None:
    """Apply what `choose` returns: a position in the menu, any setting, or `None`."""
    choice = SeparatorChoice(tree, solver, menu)
    answer = choose(choice)
    if isinstance(answer, SeparatorSetting):
        answer.apply(tree)
    elif answer is not None:
        choice.apply(answer)
