from collections import Counter

import pytest

import branchlab
from branchlab.evaluation.search_tree import Node, SearchTree

POLICY = "pseudocost+no-cuts+no-restarts"


@pytest.fixture(scope="module")
def solve():
    instance = branchlab.generate("setcover", 2, rows=300, columns=80, density=0.15, max_cost=10)
    return lambda **options: branchlab.solve(instance, POLICY, problem="setcover", **options)


def test_the_recorded_tree_is_the_one_that_scip_searches_unobserved(solve):
    tree = SearchTree()
    observed, plain = solve(observers=[tree]), solve()
    assert (observed.nodes, observed.lp_iterations) == (plain.nodes, plain.lp_iterations)
    fates = Counter(node.fate for node in tree.nodes.values())
    assert fates.total() - fates["pruned unsolved"] == plain.nodes > 10 and tree.trees == 1
    children = Counter(node.parent for node in tree.nodes.values())
    assert children == {None: 1} | {n: 2 for n, v in tree.nodes.items() if v.fate == "branched"}
    assert any(node.improved for node in tree.nodes.values())


def test_a_stopped_solve_shows_its_open_nodes(solve, tmp_path):
    tree = SearchTree()
    solve(observers=[tree], settings={"limits/nodes": 1})
    assert [node.fate for node in tree.nodes.values()] == ["branched", "open", "open"]
    tree.draw(tmp_path / "tree.svg")
    assert "open (2)" in (tmp_path / "tree.svg").read_text()


def test_a_parent_stands_above_the_middle_of_its_children():
    tree = SearchTree()
    tree.nodes = {1: Node(None, 0), 2: Node(1, 1), 3: Node(1, 1), 4: Node(2, 2), 5: Node(2, 2)}
    assert tree.positions() == {4: 0, 5: 1, 3: 2, 2: 0.5, 1: 1.25}


def test_a_solve_without_nodes_has_a_picture_that_says_so(tmp_path):
    SearchTree().draw(tmp_path / "tree.svg")
    assert "No search tree" in (tmp_path / "tree.svg").read_text()
