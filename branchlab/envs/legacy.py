"""What Ecole 0.7 had, and 0.8 dropped or changed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_BRANCHDIR, quicksum

from branchlab.core.solver import Solver, Tree
from branchlab.decisions.actions import positions_below
from branchlab.envs import environment, observations, pauses
from branchlab.envs.dynamics import NOT_WAITING, Dynamics, State
from branchlab.envs.functions import Default
from branchlab.envs.model import Model
from branchlab.envs.solves import Ask, MarkovError
from branchlab.errors import InputError, InvalidAction
from branchlab.scip import graph
from branchlab.scip.branching import VariableCandidates


class BranchingSumDynamics(Dynamics):
    """Pauses at each branching. An action lists candidates whose sum is fractional."""

    def reset_dynamics(self, model: Model) -> State:
        """Solve up to the first branching.

        Parameters
        ----------
        model
            The episode's model, which is not yet being solved.

        Returns
        -------
        tuple
            Whether the episode has ended, and else the indices of the fractional variables.
        """

        def include(tree: Tree, solver: Solver, ask: Ask) -> None:
            if tree.brancher is not None:
                raise InputError("this formulation branches on its own candidates, not on sums")
            # Symmetry handling sees only branchings on variables, and would cut off the optimum.
            tree.model.setParam("misc/usesymmetry", 0)
            pauses.BranchruleConstructor().include(tree.model, ask)

        return self._offer(model, model.run.start(include))

    def step_dynamics(self, model: Model, action: Any) -> State:
        """Branch on a sum of variables, and solve up to the next branching.

        Parameters
        ----------
        model
            The episode's model.
        action
            Distinct members of the action set, or `Default` for SCIP's rule.

        Returns
        -------
        tuple
            Whether the episode has ended, and else the indices of the fractional variables.
        """
        if not isinstance(model.run.question, pauses.BranchruleCall):
            raise MarkovError(NOT_WAITING)
        if action is Default:
            return self._offer(model, model.run.answer(pauses.Result.DidNotRun))
        scip = model.run.model
        chosen = positions_below(action, scip.getNVars(), "the variables").tolist()
        indices = VariableCandidates(scip).indices.tolist()
        offered = dict(zip(indices, scip.getLPBranchCands()[0], strict=False))
        if len(offered.keys() & chosen) < len(chosen):
            raise InvalidAction(f"{chosen} are not distinct members of the action set")
        _branch_on_sum(scip, [offered[index] for index in chosen])
        return self._offer(model, model.run.answer(pauses.Result.Branched))

    @staticmethod
    def _offer(model: Model, call: pauses.BranchruleCall | None) -> State:
        while call is not None and call.where != call.Where.LP:
            call = model.run.answer(pauses.Result.DidNotRun)
        if call is None:
            return True, None
        return False, VariableCandidates(model.run.model).indices.astype(np.uint64)


def _branch_on_sum(scip: Any, variables: list[Any]) -> None:
    """Each child gets the mean of the priorities and estimates that the variables would give it."""
    value, total = sum(variable.getLPSol() for variable in variables), quicksum(variables)
    if scip.isFeasIntegral(value):
        raise InvalidAction(f"these variables sum to {value:g}, which no branching cuts off")
    for direction, rounded, row in (
        (SCIP_BRANCHDIR.DOWNWARDS, math.floor, total <= math.floor(value)),
        (SCIP_BRANCHDIR.UPWARDS, math.ceil, total >= math.ceil(value)),
    ):
        targets = [(variable, rounded(variable.getLPSol())) for variable in variables]
        priority = np.mean([scip.calcNodeselPriority(v, direction, t) for v, t in targets])
        estimate = np.mean([scip.calcChildEstimate(v, t) for v, t in targets])
        child = scip.createChild(priority, estimate)
        scip.addConsNode(child, row, name=f"sum{child.getNumber()}", check=False, removable=False)


class BranchingSum(environment.Environment):
    """Choose a sum of variables to branch on; see `BranchingSumDynamics`."""

    __Dynamics__ = BranchingSumDynamics
    __DefaultObservationFunction__ = observations.NodeBipartite


class UnscaledNodeBipartite(observations.NodeBipartite):
    """`NodeBipartite` as networks trained in Ecole 0.7 expect it: edges are plain coefficients."""

    def extract(self, model: Model, done: bool) -> observations.NodeBipartiteObs | None:
        if (seen := super().extract(model, done)) is not None:
            edges = seen.edge_features
            norms = graph.row_norms(model.run.model)[edges.indices[0]]
            seen.edge_features = replace(edges, values=edges.values * norms)
        return seen


class UnscaledBranching(environment.Branching):
    __DefaultObservationFunction__ = UnscaledNodeBipartite


class UnscaledBranchingSum(BranchingSum):
    __DefaultObservationFunction__ = UnscaledNodeBipartite


class UnscaledPrimalSearch(environment.PrimalSearch):
    __DefaultObservationFunction__ = UnscaledNodeBipartite
