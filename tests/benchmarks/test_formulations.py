import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

FOLDER = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return SimpleNamespace(**runpy.run_path(FOLDER / "formulations.py"))


def run(status, objective=None, bound=None):
    return SimpleNamespace(status=status, objective=objective, bound=bound, trace=[])


@pytest.mark.parametrize(
    ("runs", "listed", "expected"),
    [
        ([run("optimal", 5, 5), run("time_limit", 7, 4), run("feasible", 6)], "5", False),
        ([run("optimal", 5, 5), run("time_limit", 4, 7), run("feasible", 3)], None, False),
        ([run("optimal", 5, 5), run("time_limit", 7, 4), run("feasible", 3)], None, True),
        ([run("optimal", 5, 5), run("optimal", 6, 6)], None, True),
        ([run("time_limit", 7, 6)], "5", True),
        ([run("infeasible"), run("time_limit")], "infeasible", False),
        ([run("infeasible"), run("feasible", 3)], None, True),
        ([run("infeasible")], "5", True),
    ],
)
def test_contradictions(script, runs, listed, expected):
    assert script.contradict(runs, listed) == expected


def test_each_size_and_method_gets_a_row(script, capsys):
    methods = ["compact", "ira refinement=far"]
    script.main(["dcmst", "--size", "vertices=4,5", "--instances", "2", "--methods", *methods])
    rows = [line.split(" | ")[:3] for line in capsys.readouterr().out.splitlines()[2:]]
    assert rows == [[f"| vertices={n}", f"`{m}`", "2 of 2"] for n in (4, 5) for m in methods]


def test_a_wrong_listed_value_fails_the_run(script, tmp_path, monkeypatch):
    (tmp_path / "jobshop").mkdir()
    (tmp_path / "jobshop" / "one").write_text("1 2\n0 3 1 4\n")
    (tmp_path / "jobshop" / "optima.csv").write_text("file,objective,value\none,makespan,6\n")
    monkeypatch.setenv("BRANCHLAB_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match=r"'7'.* disagree \(listed: 6\)"):
        script.main(["jobshop", "--listed", "makespan"])
