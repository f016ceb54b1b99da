"""Working with the real Ecole, where it is installed: our models there, and our policies too."""

import os
import subprocess
import sys
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from branchlab.core.decision import Branching
from branchlab.decisions.branching.lookback import Lookback
from branchlab.decisions.branching.variables import VariableBrancher, VariableBranching, brancher_of
from branchlab.decisions.scored import Scorer, prepared, scorer_of, scores_of
from branchlab.envs.conversion import to_graph
from branchlab.envs.model import Model, as_model
from branchlab.envs.solves import MarkovError
from branchlab.errors import InputError
from branchlab.models.learned import Learned
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.scip.branching import VariableCandidates
from branchlab.scip.copying import own_plugins
from branchlab.scip.graph import has_lp_solution
from branchlab.scip.models import lend_scip, scip_version

_TELL_SCIP = "import ecole; v = ecole.version.get_scip_lib_version(); print(v.major, v.minor)"


def _prepare_for_ecole() -> None:
    """An Ecole that is yet to be imported can run on our SCIP, if its own differs only by patches.

    Once it has been loaded that is too late, so another process asks it.
    """
    if "ecole" in sys.modules or find_spec("ecole") is None:
        return
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", _TELL_SCIP]
    told = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if told.stdout.split()[-2:] == scip_version().split(".")[:2]:
        lend_scip()


_prepare_for_ecole()


def to_ecole(instance: Any) -> Any:
    """Hand a problem to the real Ecole.

    Ecole drops Python plugins, so a formulation that needs a pricer, lazy rows or a loop is
    refused, and one that has others gets a warning.

    Parameters
    ----------
    instance
        Anything that our `reset` takes.

    Returns
    -------
    ecole.scip.Model
        With the same problem, names and parameters.
    """
    import ecole

    model = as_model(instance)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.cip"
        model.write_problem(path, generic_names=False)
        real = ecole.scip.Model.from_file(str(path))
    if dropped := [f"the {kind} '{name}'" for kind, name in own_plugins(model.run.model)]:
        warnings.warn(f"Ecole's model is without {', '.join(dropped)}", stacklevel=2)
    theirs, ours = real.get_params(), model.get_params()
    real.set_params(
        {name: value for name, value in ours.items() if theirs.get(name, value) != value}
    )
    return real


def _branching_scorer(policy: PolicyLike, seed: int = 0) -> Scorer:
    policy = as_policy(policy)
    for rule in policy.rules:
        if rule.kind == Branching.kind and (scorer := scorer_of(rule, seed)) is not None:
            return scorer
    raise InputError(f"policy '{policy.name}' has no branching rule")


class Agent:
    """A policy's branching rule as an agent: `env.step(agent(env.model))`.

    The environment is our `Branching`, or real Ecole's if that runs on the same SCIP release.

    Parameters
    ----------
    policy
        Anything that `as_policy` takes, with a branching rule.
    seed
        For a rule that draws random numbers.
    """

    def __init__(self, policy: PolicyLike, seed: int = 0) -> None:
        self.scorer = _branching_scorer(policy, seed)
        self._tree: Any = None

    def __call__(self, model: Any) -> int:
        """Choose a candidate.

        Parameters
        ----------
        model
            The environment's model, paused at a branching decision.

        Returns
        -------
        int
            The action.
        """
        decision = self._ours(model) if isinstance(model, Model) else self._theirs(model)
        if decision is None:
            raise MarkovError("the model is not waiting for a branching decision")
        return int(decision.indices[scores_of(self._in_tree, decision).argmax()])

    def _ours(self, model: Model) -> Branching | None:
        tree, decision = model.run.tree, model.decision
        if tree is None or not isinstance(decision, Branching):
            return None
        if tree is not self._tree:
            self._in_tree = prepared(self.scorer, brancher_of(tree).feature_sets)
            self._tree = tree
        return decision

    def _theirs(self, model: Any) -> Branching | None:
        if model is not self._tree:
            import ecole

            theirs = ecole.version.get_scip_lib_version()
            if (release := f"{theirs.major}.{theirs.minor}.{theirs.patch}") != scip_version():
                raise InputError(
                    f"Ecole runs on SCIP {release}, and PySCIPOpt on {scip_version()}; if only the "
                    "last number differs, import branchlab.ecole.bridge before ecole"
                )
            self._in_tree = prepared(self.scorer, VariableBrancher.feature_sets)
            self._tree, self._history = model, Lookback(model.as_pyscipopt())
        scip = self._history.model
        if not has_lp_solution(scip):
            return None
        if scip.getDepth() == 0:  # a restart renumbers nodes and variables
            self._history = Lookback(scip)
        return VariableBranching(VariableCandidates(scip), self._history)


class GraphAgent:
    """A graph network policy as an agent that reads nothing but a `NodeBipartite` observation.

    `env.step(agent(observation, action_set))` works in real Ecole on any SCIP.

    Parameters
    ----------
    policy
        One that was trained as a `gnn`.
    """

    def __init__(self, policy: PolicyLike) -> None:
        scorer = _branching_scorer(policy)
        if not isinstance(scorer, Learned) or scorer.model.graphs != "all":
            raise InputError("this policy needs more than the graph; use `Agent`")
        self.learned, self.encoder = scorer, getattr(scorer.model, "encoder", scorer.model)

    def __call__(self, observation: Any, action_set: np.ndarray) -> int:
        """Choose a candidate.

        Parameters
        ----------
        observation
            The node's `NodeBipartiteObs`.
        action_set
            The candidates.

        Returns
        -------
        int
            The action.
        """
        embeddings = self.encoder.embed(to_graph(observation))
        return int(action_set[np.argmax(self.learned.model(embeddings[action_set]))])
