import ctypes
import math
import pickle

import numpy as np
import pytest

import branchlab
from branchlab.decisions.branching.variables import VariableBrancher
from branchlab.decisions.scored import TOP_PRIORITY
from branchlab.scip.library import LIBRARY, address

NAMES = list(VariableBrancher.feature_sets["lookback"])


@pytest.fixture
def solve(small_auction, bare):
    def solve(policy, **settings):
        return branchlab.solve(small_auction, policy, problem="auction", settings=bare | settings)

    return solve


def vanilla_scores(model):
    scores, count, unused = ctypes.POINTER(ctypes.c_double)(), ctypes.c_int(), ctypes.c_void_p()
    outputs = map(ctypes.byref, (unused, scores, count, ctypes.c_int(), ctypes.c_int()))
    LIBRARY.SCIPgetVanillafullstrongData(ctypes.c_void_p(address(model)), *outputs)
    return scores[: count.value]


def test_the_expert_scores_as_vanillafullstrong(solve):
    compared = []

    def policy(decision):
        compared.append((decision.expert(), vanilla_scores(decision.model)))
        return compared[-1][0]

    flags = ("donotbranch", "scoreall", "collectscores", "idempotent")
    settings = {f"branching/vanillafullstrong/{flag}": True for flag in flags}
    solve(policy, **settings, **{"branching/vanillafullstrong/priority": TOP_PRIORITY + 1})
    assert len(compared) >= 3
    for ours, theirs in compared:
        assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-6)


def test_vanillafullstrong_saves_only_the_nodes_that_it_cuts_off_itself(small_auction, bare):
    optimum = branchlab.solve(small_auction.load(), settings=bare).objective

    def solve(policy, settings):
        model = small_auction.load()
        model.setObjlimit(optimum + 1)  # with nothing to find, the order of the nodes is immaterial
        return branchlab.solve(model, policy, settings=bare | settings | {"conflict/enable": False})

    rule = {"priority": TOP_PRIORITY, "idempotent": True}
    vanilla = solve(None, {f"branching/vanillafullstrong/{k}": v for k, v in rule.items()})
    assert vanilla.nodes < solve(lambda decision: decision.expert(), {}).nodes == vanilla.fair_nodes


def test_the_expert_and_the_features_leave_the_solve_undisturbed(solve):
    def nosy(decision):
        decision.features("lookback")
        decision.expert()
        return decision.heuristic()

    plain, observed = solve(lambda decision: decision.heuristic()), solve(nosy)
    assert plain.nodes > 10
    assert (observed.nodes, observed.lp_iterations) == (plain.nodes, plain.lp_iterations)


def test_labels_after_a_time_out_are_masked(solve):
    labels = []

    def policy(decision):
        decision.model.setParam("limits/time", 0)
        labels.append(decision.expert())
        return labels[-1]

    assert solve(policy).status == "time_limit"
    assert np.isnan(labels[0]).all()


def reference_features(model, variable):
    """A few of the features, from plain PySCIPOpt."""
    column, value = variable.getCol(), variable.getLPSol()
    fraction = value - math.floor(value)
    rows = [row for row in model.getLPRowsData() if column in row.getCols()]
    tight = [row for row in rows if row.getBasisStatus() != "basic"]
    fractional = [sum(not model.isFeasIntegral(c.getPrimsol()) for c in r.getCols()) for r in tight]
    return {
        "fraction": fraction,
        "rows": len(rows),
        "tight_rows": len(tight),
        "fractional_neighbours": sum(fractional) - len(tight),
        "up_dual_cost": (1 - fraction) * sum(abs(row.getDualsol()) for row in tight),
        "down_broken_rows": 0,
        "up_broken_rows": len(tight),
        "pseudocost_product": math.sqrt(model.getVarPseudocostScore(variable, value)),
    }


def test_features_match_plain_pyscipopt_and_trace_back_to_names(solve):
    def policy(decision):
        variables = decision.model.getLPBranchCands()[0]
        assert [f"t_{name}" for name in decision.names()] == [v.name for v in variables]
        for row, variable in zip(decision.features(), variables, strict=True):
            expected = reference_features(decision.model, variable)
            found = {name: row[NAMES.index(name)] for name in expected}
            assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)
        return decision.values

    assert solve(policy, **{"limits/nodes": 6}).policy_calls >= 3


def test_features_are_finite_repeatable_and_look_back_at_the_parent(solve):
    def record():
        seen = []

        def policy(decision):
            seen.append(decision.features("lookback"))
            decision.note_ranking(decision.values)
            return decision.values

        solve(policy)
        return seen

    first = record()
    assert pickle.dumps(first) == pickle.dumps(record())
    assert all(np.isfinite(f).all() and f.shape[1] == len(NAMES) for f in first)
    rank = NAMES.index("parent_inverse_rank")
    assert not first[0][:, rank].any()
    assert 0 < first[1][:, rank].max() <= 1
