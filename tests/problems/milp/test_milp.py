import csv

import pytest

import branchlab

pytestmark = pytest.mark.filterwarnings("ignore:policy .* was never called")

PROGRAM = """Maximize
 obj: 3 a + 2 b + c + 10
Subject To
 budget: 2 a + b + c <= 7.5
Bounds
 0 <= a <= 2
 0 <= c <= 1
General
 a b
End
"""
QUICK = ["egout", "flugpl", "gt2", "lseu", "p0033", "p0548", "semicon1", "stein27_inf", "vpm1"]


@pytest.fixture
def program(tmp_path):
    (tmp_path / "program.lp").write_text(PROGRAM)
    return tmp_path / "program.lp"


@pytest.mark.parametrize("policy", ["default", "pseudocost"])
def test_published_optima(data, policy):
    """benchmarks/miplib.py runs all 25 files."""
    with (data / "miplib" / "optima.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["file"].split(".")[0] in QUICK]
    assert len(rows) == len(QUICK)
    for row in rows:
        result = branchlab.solve(data / "miplib" / row["file"], policy)
        if row["value"] == "infeasible":
            assert (result.status, result.objective, result.solution) == ("infeasible", None, None)
        else:
            assert (result.status, result.verified) == ("optimal", True)
            assert result.objective == pytest.approx(float(row["value"]), rel=1e-5)


def test_the_objective_keeps_its_sense_and_constant(program):
    result = branchlab.solve(program)
    assert result.objective == result.bound == pytest.approx(24.5)
    assert result.solution == {"values": {"b": 7, "c": 0.5}}


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"a": 3}, "out of bounds"),
        ({"b": 0.5}, "not integral"),
        ({"a": 2, "b": 4}, "row budget"),
        ({"d": 1}, "no variable is named d"),
    ],
)
def test_the_checker_rejects(program, values, cause):
    with pytest.raises(branchlab.InvalidSolution, match=cause):
        branchlab.get_problem("milp").check(branchlab.read(program), {"values": values})


@pytest.mark.parametrize(
    ("rows", "status"),
    [(" r: x - y >= 1", "unbounded"), (" r: y + z >= 3\n s: y + z <= 2", "infeasible")],
)
def test_unbounded_and_infeasible_are_told_apart(tmp_path, rows, status):
    path = tmp_path / "open.lp"
    path.write_text(f"Maximize\n obj: x\nSubject To\n{rows}\nGeneral\n x y\nEnd\n")
    assert branchlab.solve(path).status == status


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("broken.lp", PROGRAM.replace("<= 7.5", "<= <="), r"broken\.lp.*line 4"),
        ("prose.lp", "Dear reader", "begins with .Minimize"),
        ("broken.mps", "NAME x\nROWS\n Q bad\nENDATA", r"broken\.mps.*line 3"),
    ],
)
def test_bad_files_get_one_message(tmp_path, capfd, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.solve(tmp_path / name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"limits/node": 1}, "did you mean 'limits/nodes'"),
        ({"limits/nodes": -7}, "limits/nodes"),
        ({"limits/nodes": 1.5}, "whole number"),
        ({"colour": 1}, "unknown key 'colour'"),
    ],
)
def test_bad_settings_are_named(program, settings, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.solve(program, settings=settings)
