"""In every format: told by content, refused when cut short, and never the end of the process."""

import gzip
import random
import re
import warnings

import pytest

import branchlab
from branchlab.problems.milp.recognition import SUFFIXES
from branchlab.scip import reading
from tests.files.test_mutations import mutate_text

# Each is: the least 2 x1 + 3 x2 + 4 x3 over binaries with x1 + x2 >= 1 and x2 + x3 >= 1.
LP = """Minimize
 obj: 2 x1 + 3 x2 + 4 x3
Subject To
 a: x1 + x2 >= 1
 b: x2 + x3 >= 1
Binaries
 x1 x2 x3
End
"""
FILES = {
    ".lp": LP,
    ".rlp": LP,
    ".pip": LP,
    ".mps": "NAME m\nROWS\n N o\n G a\n G b\nCOLUMNS\n x1 o 2 a 1\n x2 o 3 a 1\n x2 b 1\n"
    " x3 o 4 b 1\nRHS\n r a 1 b 1\nBOUNDS\n BV b x1\n BV b x2\n BV b x3\nENDATA\n",
    ".cip": "STATISTICS\n  Problem name     : m\nOBJECTIVE\n  Sense : minimize\nVARIABLES\n"
    + "".join(f"  [binary] <x{k}>: obj={k + 1}, original bounds=[0,1]\n" for k in (1, 2, 3))
    + "CONSTRAINTS\n  [linear] <a>: <x1>[B] +<x2>[B] >= 1;\n"
    "  [logicor] <b>: logicor(<x2>[B],<x3>[B]);\nEND\n",
    ".opb": "* #variable= 3 #constraint= 2\nmin: +2 x1 +3 x2 +4 x3 ;\n"
    "-1 ~x1 +1 x2 >= 0 ;\n+1 x2 +1 x3 >= 1 ;\n",
    ".wbo": "* #variable= 3 #constraint= 5\nsoft: 9 ;\n[2] +1 ~x1 >= 1 ;\n[3] +1 ~x2 >= 1 ;\n"
    "[4] +1 ~x3 >= 1 ;\n+1 x1 +1 x2 >= 1 ;\n+1 x2 +1 x3 >= 1 ;\n",
    ".cnf": "c only the rows\np cnf 3 2\n1 2 0\n2 3 0\n",
    ".fzn": "var 0..1: x1;\nvar 0..1: x2;\nvar 0..1: x3;\nvar 0..9: z;\n"
    "constraint int_lin_le([-1,-1],[x1,x2],-1);\nconstraint int_lin_le([-1,-1],[x2,x3],-1);\n"
    "constraint int_lin_eq([2,3,4,-1],[x1,x2,x3,z],0);\nsolve minimize z;\n",
    ".osil": '<?xml version="1.0"?>\n<osil>\n<instanceData>\n<variables numberOfVariables="3">\n'
    + "".join(f'<var name="x{k}" type="B"/>\n' for k in (1, 2, 3))
    + '</variables>\n<objectives>\n<obj maxOrMin="min" numberOfObjCoef="3">\n'
    + "".join(f'<coef idx="{k}">{k + 2}</coef>\n' for k in range(3))
    + '</obj>\n</objectives>\n<constraints numberOfConstraints="2">\n<con lb="1"/>\n<con lb="1"/>\n'
    '</constraints>\n<linearConstraintCoefficients numberOfValues="4">\n'
    "<start><el>0</el><el>2</el><el>4</el></start>\n"
    "<colIdx><el>0</el><el>1</el><el>1</el><el>2</el></colIdx>\n"
    '<value><el mult="4">1</el></value>\n</linearConstraintCoefficients>\n'
    "</instanceData>\n</osil>\n",
    ".nl": "g3 1 1 0\n 3 2 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 3 0 0 0 0\n 4 3\n 0 0\n"
    " 0 0 0 0 0\nC0\nn0\nC1\nn0\nO0 0\nn0\nr\n2 1\n2 1\nb\n0 0 1\n0 0 1\n0 0 1\nk2\n1\n3\n"
    "J0 2\n0 1\n1 1\nJ1 2\n1 1\n2 1\nG0 3\n0 2\n1 3\n2 4\n",
}


@pytest.mark.parametrize("ending", SUFFIXES)
@pytest.mark.parametrize("name", ["model{}", "model", "model.txt.gz"])
def test_each_format_is_solved_with_its_ending_or_without(tmp_path, ending, name):
    path, content = tmp_path / name.format(ending), FILES[ending].encode()
    path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    with warnings.catch_warnings(action="error"):
        result = branchlab.solve(path)
    assert (result.objective, result.verified) == (0 if ending == ".cnf" else 3, True)


@pytest.mark.parametrize("ending", SUFFIXES)
def test_what_an_editor_on_windows_leaves_changes_nothing(tmp_path, ending):
    path = tmp_path / f"a{ending}"
    path.write_bytes((FILES[ending] + "\n\n").replace("\n", "  \r\n").encode("utf-16"))
    assert branchlab.solve(path).objective == (0 if ending == ".cnf" else 3)


def test_an_mps_file_that_is_called_lp_is_read_as_what_it_is(tmp_path):
    (tmp_path / "a.lp").write_text(FILES[".mps"])
    with pytest.warns(UserWarning, match=r"read as the \.mps file"):
        assert branchlab.solve(tmp_path / "a.lp").objective == 3


@pytest.mark.parametrize("ending", SUFFIXES)
def test_a_file_that_is_cut_at_any_byte_is_refused(tmp_path, ending):
    text, path = FILES[ending], tmp_path / f"a{ending}"
    for length in range(1, len(text) - 1):
        path.write_text(text[:length])
        with pytest.raises(branchlab.InputError, match=r"line \d+: ") as refusal:
            branchlab.read(path, "milp")
    assert "cut short" in str(refusal.value)


@pytest.mark.parametrize("ending", ["lp", "mps", "cip", "opb", "pip", "fzn", "nl", "rlp"])
def test_what_scip_writes_is_read_back(tmp_path, ending):
    model = branchlab.generate("setcover", 3, rows=15, columns=20, density=0.2).load()
    model.writeProblem(str(path := tmp_path / f"a.{ending}"), verbose=False)
    model.optimize()
    assert branchlab.solve(path).objective == pytest.approx(model.getObjVal())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("ending", SUFFIXES)
def test_a_damaged_file_is_loaded_or_refused_without_other_output(
    tmp_path, capfd, monkeypatch, ending
):
    monkeypatch.setattr(reading, "_SECONDS", 0.3)
    rng, path, refused = random.Random(0), tmp_path / f"a{ending}", 0
    for _ in range(30):
        path.write_text(mutate_text(FILES[ending], rng))
        try:
            branchlab.read(path, "milp").load().free()
        except branchlab.InputError as error:
            refused += str(error).startswith(str(path))
    assert refused > 5 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("ending", "old", "new", "cause"),
    [
        (".opb", "+2 x1", "+2,5 x1", "line 2: .* neither an objective nor a row"),
        (".opb", "min:", "minimise:", "line 2: .* neither an objective nor a row"),
        (".cnf", "2 3 0", "2 3x 0", "line 4: '3x' is not a literal"),
        (".cnf", "cnf 3", "cnf 2000000000", "line 2: .* far more than"),
        (".pip", "Minimize", "Minimise", "line 1: .* not an objective's sense"),
        (".pip", "2 x1", "2,5 x1", "line 2: '2,5' is not a number"),
        (".cip", "obj=2", "obj=nan", "line 6: 'nan' is not a number"),
        (".osil", 'lb="1"', 'lb="NaN"', "line 17: .* is not a number"),
        (".nl", "g3", "b3", "binary .nl file"),
        (".zpl", "", "", "has no ZIMPL"),
    ],
)
def test_a_slip_in_another_format_is_named(tmp_path, ending, old, new, cause):
    (path := tmp_path / f"a{ending}").write_text(FILES.get(ending, "var x;").replace(old, new))
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.solve(path)


def test_scips_warnings_are_passed_on(tmp_path):
    (path := tmp_path / "a.cnf").write_text(FILES[".cnf"] + "1 3 0\n")
    with pytest.warns(
        UserWarning, match=re.escape(f"{path}: ") + ".*expected 2 clauses, but found 3"
    ):
        branchlab.solve(path)


def test_a_reader_that_crashes_costs_only_an_error(capfd):
    row_without_a_name = b"NAME\nROWS\n N cost\n G\nCOLUMNS\nRHS\nENDATA\n"
    with pytest.raises(branchlab.InputError, match=r"a\.mps: SCIP's \.mps reader crashes"):
        reading.try_reading(row_without_a_name, ".mps", "a.mps")
    assert capfd.readouterr() == ("", "")


def test_a_reader_that_never_ends_costs_only_an_error(monkeypatch):
    def spin(*arguments):
        while True:
            pass

    monkeypatch.setattr(reading, "read_into", spin)
    monkeypatch.setattr(reading, "_SECONDS", 0.05)
    with pytest.raises(branchlab.InputError, match="crashes or hangs"):
        reading.try_reading(b"", ".fzn", "a.fzn")
