import hashlib
import json

import pytest

import branchlab
from branchlab import InputError, InvalidSolution
from branchlab.instances.pictures import draw_solution
from tests.problems.common.relay_networks.oracle import detour, network

FAMILIES = ["relays", "directed-relays"]
WALK = {"links": [0, 1, 2], "relays": [2], "routes": [[0, 1, 2, 1, 3]]}


@pytest.mark.parametrize(
    ("family", "kind", "checksum"),
    [
        ("relays", "grid", "6d661a369390"),
        ("relays", "euclidean", "d7d46094637d"),
        ("relays", "arlp", "e21ba6bd871f"),
        ("directed-relays", "grid", "7dbd65c9c866"),
        ("directed-relays", "euclidean", "ac701dfc4a4e"),
        ("directed-relays", "optical", "7649e6869a77"),
    ],
)
def test_generated_files_are_pinned_and_read_back(family, kind, checksum, tmp_path):
    instance, path = branchlab.generate(family, 1, kind=kind), tmp_path / "network.json"
    branchlab.get_problem(family).write(instance, path)
    assert branchlab.read(path) == instance
    assert hashlib.sha256(path.read_bytes()).hexdigest()[:12] == checksum


def test_grids_have_the_published_sizes():
    assert len(branchlab.generate("relays", rows=12, columns=5).links) == 103
    assert len(branchlab.generate("directed-relays", rows=4, columns=5).links) == 62


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        ({"kind": "ring"}, "choose from grid, euclidean, arlp"),
        ({"vertices": 30}, "kind 'grid' does not take vertices"),
        ({"rows": 2, "columns": 2}, "room for at most 3"),
        ({"kind": "euclidean", "vertices": 5, "reach": 1}, "do not connect 5 random points"),
    ],
)
def test_impossible_sizes_are_refused(size, cause):
    with pytest.raises(InputError, match=cause):
        branchlab.generate("relays", **size)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"reach": 0}, "reach: .*greater than 0"),
        ({"relay_costs": [1, float("nan"), 1, 1]}, r"relay_costs\[1\].*finite"),
        ({"relay_costs": [1, True, 1, 1]}, r"relay_costs\[1\] is true or false, not a number"),
        ({"links": [{"ends": [0, 1], "length": -1, "cost": 1}]}, r"links\[0\].length: .*got -1"),
        ({"links": [{"ends": [0, 1], "length": 1}]}, r"links\[0\].cost: .*required"),
        ({"links": [{"ends": [1, 1], "length": 1, "cost": 1}]}, r"links\[0\]: both ends"),
        ({"commodities": [[0, 1], [0, 4]]}, r"commodities\[1\]: there is no vertex 4"),
        ({"positions": [[0, 0]]}, "1 entries for 4 vertices"),
        ({"format": "branchlab/directed-relays"}, "expected format 'branchlab/relays'"),
    ],
)
def test_bad_files_are_refused_by_place(change, cause, tmp_path):
    document = {"format": "branchlab/relays", "version": 1, **detour(False).model_dump(), **change}
    (path := tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"bad.json: .*{cause}"):
        branchlab.read(path, "relays")


def test_only_the_undirected_checker_accepts_a_walk():
    assert branchlab.get_problem("relays").check(detour(False), WALK) == 8
    with pytest.raises(InvalidSolution, match="visits a vertex twice"):
        branchlab.get_problem("directed-relays").check(detour(True), WALK)


def test_the_directed_checker_refuses_an_arc_used_backwards():
    instance = network(4, [1, 1], [(0, 1, 1, 1)], [(1, 0)])
    with pytest.raises(InvalidSolution, match="no link from 1 to 0"):
        branchlab.get_problem("directed-relays").check(
            instance, {"links": [0], "relays": [], "routes": [[1, 0]]}
        )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"relays": []}, "covers 5 without a relay before vertex 1"),
        ({"routes": [[0, 1, 3]]}, "covers 6 without a relay before vertex 3"),
        ({"links": [0, 2]}, "no link from 1 to 2"),
        ({"links": [0, 1, 2, 2]}, "twice"),
        ({"relays": [-2]}, "numbers from 0 to 3"),
        ({"routes": [[0, 1]]}, "other ends"),
        ({"routes": [[]]}, "other ends"),
        ({"routes": []}, "one route for each"),
    ],
)
def test_the_checker_rejects(change, cause):
    with pytest.raises(InvalidSolution, match=cause):
        branchlab.get_problem("relays").check(detour(False), {**WALK, **change})


def each_formulation():
    return [(name, f) for name in FAMILIES for f in branchlab.get_problem(name).formulations]


@pytest.mark.parametrize(("family", "formulation"), each_formulation())
def test_corner_cases(family, formulation):
    def solve(*fields, **options):
        result = branchlab.solve(
            network(*fields), problem=family, formulation=formulation, **options
        )
        return result.status.replace("optimal", "feasible"), result.objective

    assert solve(4, [1], [], [(0, 0)]) == ("feasible", 0)
    assert solve(4, [1, 1], [(0, 1, 2, 3)], []) == ("feasible", 0)
    assert solve(4, [1, 1], [(0, 1, 0, 3)], [(0, 1)]) == ("feasible", 3)
    assert solve(4, [1, 1], [(0, 1, 5, 0)], [(0, 1)]) == ("infeasible", None)
    assert solve(4, [1, 1], [(0, 1, 2, 3)], [(0, 1)], time_limit=0) == ("time_limit", None)
    for length, cost in ((0.2, 2), (0.2000001, 9)):  # on either side of the reach
        links = [(0, 1, 0.1, 1), (1, 2, length, 1)]
        assert solve(0.3, [7] * 3, links, [(0, 2)]) == ("feasible", cost)


@pytest.mark.parametrize(
    ("family", "formulation"), [pair for pair in each_formulation() if "heuristic" not in pair]
)
def test_a_model_that_is_too_large_is_refused(family, formulation, monkeypatch):
    monkeypatch.setattr("branchlab.problems.common.relay_networks.design._BYTES_PER_VARIABLE", 1e15)
    with pytest.raises(InputError, match=r"a model with at least .* GiB"):
        branchlab.solve(branchlab.generate(family), problem=family, formulation=formulation)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_picture_needs_no_positions(family, tmp_path):
    instance = detour(family == "directed-relays")
    solution = branchlab.solve(instance, problem=family).solution
    draw_solution(instance, solution, tmp_path / "design.svg", problem=family)
    assert "relays: 1" in (tmp_path / "design.svg").read_text()
