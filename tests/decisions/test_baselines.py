import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import branchlab
from branchlab.decisions.branching import rules as branching
from branchlab.decisions.branching.online import Online
from branchlab.decisions.registry import baseline_names, find_baseline
from branchlab.solving import UnusedPolicyWarning

FEW_CUTS = {"presolving/maxrestarts": 0, "separating/maxroundsroot": 2}


@pytest.fixture(scope="module")
def optimum(small_auction):
    """By HiGHS."""
    model = small_auction.load()
    variables, rows = model.getVars(), [model.getValsLinear(row) for row in model.getConss()]
    matrix = [[row.get(v.name, 0) for v in variables] for row in rows]
    costs = [-v.getObj() for v in variables]
    model.free()
    found = milp(
        costs, constraints=LinearConstraint(matrix, ub=1), integrality=1, options={"mip_rel_gap": 0}
    )
    return -found.fun


@pytest.mark.parametrize("name", baseline_names())
def test_every_baseline_is_exact_and_is_called(name, small_auction, optimum):
    result = branchlab.solve(small_auction, name, problem="auction", settings=FEW_CUTS)
    assert result.objective == pytest.approx(optimum)
    assert (result.policy_calls > 0) == find_baseline(name).counts_calls


def test_our_own_versions_of_the_rules_are_exact_and_ordered_as_the_textbooks_say(
    small_auction, optimum, bare
):
    scorers = [branching.strong, branching.reliability, Online(nodes=3), branching.random_scorer(0)]
    results = [branchlab.solve(small_auction, s, problem="auction", settings=bare) for s in scorers]
    assert [result.objective for result in results] == pytest.approx([optimum] * 4)
    assert max(result.nodes for result in results[:3]) < results[3].nodes


def test_a_policy_that_is_never_called_is_warned_of(small_auction, bare):
    with pytest.warns(UnusedPolicyWarning, match="no cuts decision"):
        branchlab.solve(small_auction, "efficacy-cuts", problem="auction", settings=bare)


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ("pseudocots", "did you mean 'pseudocost'"),
        ("strong+random", "both decide branching"),
        ("absent.safetensors", "No such file"),
        (3, "not a policy"),
    ],
)
def test_bad_policies_are_refused(policy, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.as_policy(policy)


def test_scores_of_the_wrong_shape_are_refused(small_auction, bare):
    with pytest.raises(branchlab.BranchlabError, match="shape"):
        branchlab.solve(small_auction, lambda _: np.zeros(1000), problem="auction", settings=bare)
