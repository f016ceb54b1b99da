import pickle
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import SCIP_PARAMSETTING

from branchlab.envs.environment import Branching
from branchlab.errors import BranchlabError
from branchlab.scip.graph import ROW_FEATURES, VARIABLE_FEATURES, bipartite
from tests.envs.episodes import mixed, priced_triangles, set_cover
from tests.scip.graph_reference import reference


def compare_nodes(instance, limit=8):
    environment = Branching(None)
    environment.seed(0)
    _, actions, _, done, _ = environment.reset(instance)
    for compared in range(limit):
        if done:
            return compared
        model = environment.model
        graph = pickle.loads(pickle.dumps(bipartite(model.as_pyscipopt())))
        expected, variables, rows = reference(model.as_pyscipopt())
        for ours, theirs in zip(astuple(graph), astuple(expected), strict=True):
            assert ours.dtype == (np.int32 if ours.dtype.kind == "i" else np.float32)
            np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6, equal_nan=False)
        assert graph.variable_features.shape[1] == len(VARIABLE_FEATURES)
        assert graph.row_features.shape[1] == len(ROW_FEATURES)
        assert (model.variable_names(), model.row_names()) == (variables, rows)
        assert [variables[action] for action in actions] == model.decision.names()
        _, actions, _, done, _ = environment.step(actions[-1])
    return limit


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_graph_equals_the_plain_reference_on_random_problems(seed):
    compare_nodes(mixed(seed))


def test_the_graph_equals_the_plain_reference_with_presolving_cuts_and_incumbents():
    model = mixed(0, size=32)
    model.resetParams()
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParams({"separating/maxroundsroot": 2, "presolving/maxrestarts": 0})
    assert compare_nodes(model) > 1


@pytest.mark.parametrize("build", [set_cover, priced_triangles])
def test_the_graph_equals_the_plain_reference_in_a_tree(build):
    assert compare_nodes(build()) > 1


def test_an_unsolved_model_has_no_graph():
    with pytest.raises(BranchlabError, match="only while it is being solved"):
        bipartite(set_cover())
