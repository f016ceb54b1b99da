"""Readers, generator, checker and picture."""

import copy
import hashlib
import json

import pytest

from branchlab import generate, read, solve
from branchlab.errors import InputError, InvalidSolution
from branchlab.instances.pictures import draw_solution
from branchlab.problems.diversion import PROBLEM

LINKS = """<NUMBER OF NODES> 6
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 7
<END OF METADATA>
~ init_node term_node capacity length ;
2 3 100 1 ;
3 4 80 1 ;
2 1 500 1 ;
1 4 500 1 ;
2 5 90 1;
5 6 90 1;
6 4 90 1;
"""


@pytest.fixture
def links(tmp_path):
    path = tmp_path / "town_net.tntp"
    path.write_text(LINKS)
    return path


def test_a_diversion_avoids_zones(links):
    (diversion,) = solve(links, settings={"junction": 3}).solution["diversions"]
    assert diversion == {"origin": 2, "destination": 4, "nodes": [2, 5, 6, 4], "roads": [4, 5, 6]}


def test_more_traffic_can_make_it_infeasible(links):
    assert solve(links, settings={"junction": 3, "traffic": 1.2}).status == "infeasible"


@pytest.mark.parametrize(
    ("old", "new", "junction", "message"),
    [
        ("", "", None, "--set junction=NODE"),
        ("", "", 9, "no road leads to or from junction 9"),
        ("", "", 1, "junction 1 is a zone"),
        ("3 4 80", "3 4 -80", 3, "line 7: the capacity is -80"),
        ("3 4 80", "3 4 nan", 3, "line 7: the capacity is nan"),
        ("3 4 80 1", "3 4", 3, "line 7: the capacity is missing"),
        ("3 4 80", "3 x 80", 3, "line 7: the head is 'x'"),
        ("6 4 90 1;\n", "", 3, "line 3: 7 links are declared, but the file has 6"),
        ("6 4 90 1;\n", "6 4 9", 3, "line 12: the last link is cut short"),
        ("<NUMBER OF LINKS> 7", "", 3, "no <NUMBER OF LINKS>"),
    ],
)
def test_bad_links_are_refused_by_place(links, old, new, junction, message):
    links.write_text(LINKS.replace(old, new))
    with pytest.raises(InputError, match=message):
        read(links, "diversion", junction=junction)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"roads": [[0, 1, -1]]}, r"roads\[0\]\[2\]"),
        ({"roads": [[0, 1.5, 1]]}, r"roads\[0\]\[1\]: a node is named"),
        ({"zones": [7]}, "zones: no road leads to or from 7"),
    ],
)
def test_bad_json_is_refused_by_place(tmp_path, change, message):
    body = {"format": "branchlab/diversion", "version": 1, "junction": 0, "roads": [[0, 1, 5]]}
    (tmp_path / "a.json").write_text(json.dumps(body | change))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.json")


def test_the_generator_is_pinned_and_its_files_read_back(tmp_path):
    PROBLEM.write(generate("diversion", 1), tmp_path / "a.json")
    PROBLEM.write(read(tmp_path / "a.json"), tmp_path / "b.json")
    digests = {hashlib.sha256(p.read_bytes()).hexdigest()[:12] for p in tmp_path.glob("*.json")}
    assert digests == {"d92fd4b622ff"}


def test_the_checker_rejects_each_fault(links):
    network = read(links, junction=3)
    good = solve(network, problem="diversion").solution
    for change, message in [
        ({"roads": [0, 1], "nodes": [2, 3, 4]}, "blocked junction"),
        ({"roads": [2, 3], "nodes": [2, 1, 4]}, "crosses a zone"),
        ({"roads": [4, 6]}, "not a path"),
        ({"roads": [4, 5, 60]}, "unknown road"),
        ({"nodes": [2, 4]}, "not those of its roads"),
        ({"origin": 5}, "one diversion for each flow"),
    ]:
        bad = copy.deepcopy(good)
        bad["diversions"][0].update(change)
        with pytest.raises(InvalidSolution, match=message):
            PROBLEM.check(network, bad)
    with pytest.raises(InvalidSolution, match="carry 96, but its capacity is 90"):
        PROBLEM.check(read(links, junction=3, traffic=1.2), good)


def test_coordinates_come_from_node_files_and_geojson(links, tmp_path):
    (tmp_path / "node.tntp").write_text("Node X Y ;\n2 -1.5 4 ;\n")
    point = {"properties": {"id": 2}, "geometry": {"coordinates": [-1.5, 4]}}
    (tmp_path / "node.geojson").write_text(json.dumps({"features": [point]}))
    for name in ("node.tntp", "node.geojson"):
        assert read(links, junction=3, coordinates=tmp_path / name).positions == {2: (-1.5, 4)}


def test_a_network_without_coordinates_is_drawn(links, tmp_path):
    settings = {"junction": 3}
    solution = solve(links, settings=settings).solution
    draw_solution(links, solution, tmp_path / "a.svg", settings=settings)
    assert "1 diversions" in (tmp_path / "a.svg").read_text()
