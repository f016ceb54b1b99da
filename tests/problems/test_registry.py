import sys
from pathlib import Path

import pytest

import branchlab as bl
from branchlab.problems.registry import detect_problem, problem_names, recogniser
from tests.files.samples import FOREIGN, write_sample
from tests.processes import finished

IMPORTED = """
import sys
from pathlib import Path
from branchlab.problems.registry import detect_problem
detect_problem(Path(sys.argv[1]))
print(*{name.split(".")[2] for name in sys.modules if name.startswith("branchlab.problems.")})
"""


def test_recognising_a_file_imports_its_own_family_only(tmp_path):
    _, path = write_sample("cordeau.txt", tmp_path)
    done = finished(sys.executable, "-c", IMPORTED, path)
    assert set(done.stdout.split()) == {"registry", "common", "darp"}, done.stderr


@pytest.mark.parametrize("sample", FOREIGN)
def test_foreign_files_are_recognised(sample, tmp_path):
    family, path = write_sample(sample, tmp_path)
    assert detect_problem(path).name == family


@pytest.mark.parametrize("name", problem_names())
def test_a_family_recognises_files_in_the_module_that_the_registry_asks(name):
    family = bl.get_problem(name)
    has_module = recogniser(name).__module__.endswith(".recognition")
    assert has_module == (type(family).recognises is not bl.Problem.recognises)
    for sample, (_, text) in FOREIGN.items():
        assert family.recognises(Path(sample), text) == recogniser(name)(Path(sample), text)


def test_an_outside_family_on_the_plain_interface_is_recognised_and_solved(tmp_path, monkeypatch):
    (tmp_path / "halves.py").write_text("""
import branchlab as bl
class Halves(bl.Problem):
    name, summary = "halves", "half a number"
    formulations = {"divide": lambda n, *_: bl.Outcome("optimal", n / 2, n / 2, {"half": n / 2})}
    def read(self, path, settings): return float(path.read_text())
    def write(self, instance, path): path.write_text(str(instance))
    def check(self, instance, solution): return instance - solution["half"]
    def recognises(self, path, head): return path.suffix == ".number"
""")
    (info := tmp_path / "halves-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: halves\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[branchlab.problems]\nhalves = halves:Halves\n")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "a.number").write_text("7")
    assert bl.solve(tmp_path / "a.number").objective == 3.5
