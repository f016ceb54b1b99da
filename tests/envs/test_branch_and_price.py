"""An Ecole script on the TDTSP, whose candidates are arcs and whose columns are priced."""

import numpy as np
import pytest

import branchlab
import branchlab.ecole as ecole

WEAK_PRICING = {
    "paths": "any",
    "labels": 0,
    "elimination": False,
    "first_tour": "none",
    "cells": 100,
}


def test_an_episode_on_arcs_ends_at_the_dynamic_programs_optimum():
    instance = branchlab.generate("tdtsp", 2, n=7)
    model = ecole.scip.Model.from_instance(instance, "tdtsp", settings=WEAK_PRICING)
    module = ecole.observation
    environment = ecole.environment.Branching(
        (module.NodeBipartite(cache=True), module.Pseudocosts(), module.Khalil2016())
    )
    environment.seed(0)
    arcs = environment.reset(model)[1]  # this episode is abandoned
    assert (module.StrongBranchingScores().extract(environment.model, False)[arcs] > 0).all()
    observation, arcs, _, done, _ = environment.reset(model)
    while not done:
        graph, scores, khalil = observation
        flows = graph.variable_features[arcs, graph.VariableFeatures.solution_value]
        assert ((flows > 0) & (flows < 1)).all()
        assert np.isfinite(khalil.features[arcs]).all()
        observation, arcs, _, done, _ = environment.step(np.nanargmax(scores))
    outcome = environment.model.outcome
    optimum = branchlab.solve(instance, problem="tdtsp", formulation="held-karp").objective
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(optimum))
    assert branchlab.get_problem("tdtsp").check(instance, outcome.solution) == pytest.approx(
        optimum
    )
