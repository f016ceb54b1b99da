"""A model's advice to SCIP's reliability branching."""

import numpy as np
import pytest

import branchlab
from branchlab import Advise, Policy


def solve(instance, bare, *rules):
    return branchlab.solve(instance, Policy(rules), problem="auction", settings=bare)


def test_a_model_without_favourites_leaves_scips_tree_as_it_is(small_auction, bare):
    own = solve(small_auction, bare)
    unsure = solve(small_auction, bare, Advise(lambda d: np.zeros(len(d)), 0.999, most=1))
    assert unsure.policy_calls
    assert (unsure.nodes, unsure.lp_iterations) == (own.nodes, own.lp_iterations)


def test_a_sure_model_decides_alone(small_auction, bare):
    def first(decision):
        return -100.0 * np.arange(len(decision))

    sure, plain = (solve(small_auction, bare, r(first)) for r in (Advise, branchlab.Branch))
    assert (sure.nodes, sure.lp_iterations) == (plain.nodes, plain.lp_iterations)


def test_scip_branches_strongly_among_the_favourites(small_auction, bare):
    def three(decision):
        return np.where(np.arange(len(decision)) < 3, 0.0, -100.0)

    strong_calls = []

    class Observer:
        def attach(self, tree, solver):
            solver.after_tree.append(
                lambda m: strong_calls.append(m.getNStrongbranchLPIterations())
            )

    options = {"problem": "auction", "settings": bare, "observers": [Observer()]}
    advised = branchlab.solve(small_auction, Policy((Advise(three, 0.9),)), **options)
    assert advised.objective == pytest.approx(solve(small_auction, bare).objective)
    assert strong_calls[0] > 0
