import numpy as np
import pytest

import branchlab as bl
from branchlab.algorithms.layered import ResourceNetwork, dual_graph, full_graph, primal_graph
from branchlab.algorithms.refinement import RefinementSearch
from branchlab.core.solver import Solver
from branchlab.problems.common.rooted.design import Point
from branchlab.problems.common.rooted.dual import trimmed
from branchlab.problems.common.rooted.models import layered_tree
from branchlab.problems.common.rooted.strategies import STRATEGIES
from branchlab.problems.dcmst.design import Arborescence


def point_on_lowest_copies(arcs, latest):
    """`arcs` are (tail, head, length, z)."""
    tails, heads, lengths, z = (np.array(column) for column in zip(*arcs, strict=True))
    earliest = np.zeros(len(latest), np.int64)
    network = ResourceNetwork(tails, heads, lengths, earliest, np.array(latest))
    graph = dual_graph(network, range(len(latest)), earliest)
    return Point(graph, z[graph.arcs])


@pytest.mark.parametrize(
    ("strategy", "copies"),
    [
        ("far", {(1, 4), (2, 4), (3, 4), (4, 1)}),
        ("pr", {(1, 4), (2, 4), (3, 4)}),
        ("spr", {(1, 4), (2, 4), (3, 4)}),
        ("rpr", {(1, 4), (2, 4), (3, 4), (2, 8), (3, 8)}),
    ],
)
def test_path_strategies_leave_a_branch_that_is_in_time_alone(strategy, copies):
    arcs = [(0, 1, 4, 1.0), (1, 2, 4, 1.0), (2, 3, 4, 1.0), (0, 4, 1, 1.0)]
    assert STRATEGIES[strategy](point_on_lowest_copies(arcs, [0, 10, 10, 10, 10])) == copies


@pytest.mark.parametrize(("share", "level"), [(0.1, 2), (0.5, 9)])
def test_dash_adds_the_one_level_that_regains_the_most(share, level):
    arcs = [(0, 1, 0, 1.0), (0, 2, 9, share), (1, 2, 2, 1 - share)]
    assert STRATEGIES["dash"](point_on_lowest_copies(arcs, [0, 10, 10])) == {(2, level)}


def test_the_full_graph_lies_between_a_dual_and_a_primal_graph():
    with Solver() as solver:
        instance = bl.generate("dcmst", seed=2, vertices=8, longest=10)
        design = Arborescence.of(instance).tightened(RefinementSearch(solver, 1))
        network = design.network
        copies = np.tile(np.arange(network.size), 2), np.append(network.earliest, network.latest)
        graphs = (
            dual_graph(network, *copies),
            full_graph(network, [0]),
            primal_graph(network, *copies),
        )
        trees = (layered_tree(design, trimmed(graph, False), solver) for graph in graphs)
        dual, full, primal = (solver.subproblem(tree).objective for tree in trees)
    assert dual < full < primal


def test_a_bound_is_rounded_up_to_a_step_but_not_by_noise():
    search = RefinementSearch(Solver(), 0.5)
    search.offer(11.0, {})
    search.raise_bound(10.0001)
    assert (search.bound, search.outcome().status) == (10.0, "time_limit")
    search.raise_bound(10.6)
    assert (search.outcome().bound, search.outcome().status) == (11.0, "optimal")


def test_a_stopped_tree_does_not_pass_its_cutoff_off_as_a_bound():
    instance = bl.generate("dcmst", vertices=13)
    settings = {"limits/totalnodes": 2, "separating/maxroundsroot": 1}
    result = bl.solve(instance, problem="dcmst", formulation="compact", settings=settings)
    assert result.status == "node_limit"
    assert max(bound for _, _, bound in result.trace) <= 272 < result.objective
