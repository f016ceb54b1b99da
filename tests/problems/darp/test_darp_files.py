"""Readers, generator, checker and picture."""

import hashlib

import pytest

from branchlab import generate, read, solve
from branchlab.errors import InputError, InvalidSolution
from branchlab.problems.darp import PROBLEM

TEXT = """1 4 100 2 10
0 0 0 0 0 0 200
1 1 0 1 1 0 200
2 2 0 1 2 20 30
3 3 0 1 -1 5 15
4 4 0 1 -2 0 200
"""
CLOSING = "5 0 0 0 0 0 200\n"


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "a1-2.txt"
    path.write_text(TEXT)
    return path


@pytest.mark.parametrize("header", ["1 4 100", "1 2 100"])
@pytest.mark.parametrize("closing", ["", CLOSING])
def test_both_headers_read_alike_with_or_without_the_closing_depot(file, header, closing):
    expected = read(file, "darp")
    file.write_text(TEXT.replace("1 4 100", header) + closing)
    assert read(file) == expected
    assert [(r.load, r.pickup.x, r.dropoff.x) for r in expected.requests] == [(1, 1, 3), (2, 2, 4)]


def test_the_closing_depot_has_its_own_window(file):
    file.write_text(TEXT + CLOSING.replace("200", "20"))
    assert solve(file).solution["rejected"] == [2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 4 100 2 10", "1 4 100 2", "line 1: expected five numbers"),
        ("1 4 100", "1 6 100", "line 1: 6 requests.* but 5 node lines"),
        ("1 4 100", "0 4 100", "line 1: the number of vehicles is 0"),
        ("20 30", "30 20", r"line 4: the window \[30, 20\] is empty"),
        ("20 30", "nan 30", "line 4: the earliest time is nan"),
        ("20 30", "20", "line 4: expected seven numbers"),
        ("2 2 0 1", "2 2 0 -1", "line 4: the service time is -1"),
        ("1 -2", "1 -1", "line 6: this is the drop-off of node 2"),
        ("3 3 0", "7 3 0", "line 5: expected node 3"),
        ("4 4 0 1 -2 0 200\n", "", "but 4 node lines"),
    ],
)
def test_bad_files_are_refused_by_place(file, old, new, message):
    file.write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=message):
        read(file, "darp")


def test_rounding_that_allows_shortcuts_is_refused(file):
    file.write_text(TEXT.replace("1 1 0 1", "1 1 0 0"))
    with pytest.raises(InputError, match="detour quicker"):
        read(file, "darp", decimals=2)


def test_the_generator_is_pinned(tmp_path):
    instance, path = generate("darp", 1), tmp_path / "a.json"
    PROBLEM.write(instance, path)
    assert hashlib.sha256(path.read_bytes()).hexdigest()[:12] == "9695c9c1dfd8"


def test_every_generated_request_can_be_served_alone():
    assert solve(generate("darp", 2, vehicles=30), problem="darp").objective == 30


@pytest.mark.parametrize(
    ("tour", "times", "message"),
    [
        ([0, 1, 3, 5], [0, 1, 4, 9], "misses the window of node 3"),
        ([0, 1, 3, 5], [0, 4, 5, 9], "cannot reach node 3"),
        ([0, 1, 3, 5], [0, 1, 13, 19], "request 1 rides too long"),
        ([0, 1, 3, 5], [0, 1, 5, 101], "on the road for too long"),
        ([0, 3, 1, 5], [0, 5, 8, 10], "before its pickup"),
        ([0, 1, 5], [0, 1, 3], "returns with passengers"),
        ([0, 1, 2, 4, 5], [0, 18, 20, 23, 28], "overloaded at node 2"),
        ([0, 1, 3, 1, 5], [0, 1, 5, 8, 10], "visited twice"),
        ([0, 1, 3, 0], [0, 1, 5, 9], "misses the depot"),
        ([0, 2, 4, 5], [0, 20, 23, 28], "not those left out"),
    ],
)
def test_the_checker_rejects_each_fault(file, tour, times, message):
    solution = {"routes": [{"vehicle": 0, "tour": tour, "times": times}], "rejected": [2]}
    with pytest.raises(InvalidSolution, match=message):
        PROBLEM.check(read(file, "darp"), solution)
