import pytest

import branchlab
from branchlab.files.text import read_text
from branchlab.problems.milp.syntax import check_syntax

MPS = """NAME
ROWS
 N cost
 G need
COLUMNS
 m 'MARKER' 'INTORG'
 x cost 1.5 need 2 $ a comment, 1,5
 m 'MARKER' 'INTEND'
RHS
 rhs need 3.
BOUNDS
 UP b x 1e+1
 PL b x
ENDATA
"""
FIXED = """NAME
ROWS
 N  cost
 G  my need
COLUMNS
    my x      cost               1.5   my need              2
    my y      my need              1
    my y      cost                 9
RHS
    rhs       my need              4
ENDATA
"""
LP = "\\ 1,5 in a comment\nMinimize\n 1.5 x(1,2)\nSubject To\n 2 x(1,2) >= 4\nEnd\n"


@pytest.mark.parametrize(("name", "text"), [("a.mps", MPS), ("a.mps", FIXED), ("a.lp", LP)])
def test_sound_files_pass(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert branchlab.solve(tmp_path / name).objective == 3


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("a.mps", MPS.replace(" G need", " G"), 4),
        ("a.mps", MPS.replace(" G need", " need"), 4),
        ("a.mps", MPS.replace(" N cost", "    N cost"), 3),
        ("a.mps", MPS.replace("1.5", "1,5"), 7),
        ("a.mps", MPS.replace("need 2", "need"), 7),
        ("a.mps", MPS.replace("3.", "nan"), 10),
        ("a.mps", MPS.replace("1e+1", "1D1"), 12),
        ("a.mps", FIXED.replace("1.5", "1,5"), 6),
        ("a.lp", LP.replace("1.5", "1,5"), 3),
        ("a.lp", LP.replace(">= 4", ">=NaN"), 5),
    ],
)
def test_what_scip_would_misread_or_crash_on_is_refused_by_line(tmp_path, name, text, line):
    (tmp_path / name).write_text(text)
    with pytest.raises(branchlab.InputError, match=f"{name}, line {line}: '"):
        branchlab.read(tmp_path / name, "milp")


def test_no_miplib_file_is_refused(data):
    paths = [*data.glob("miplib/*.mps"), *data.glob("miplib/*.lp")]
    assert paths
    for path in paths:
        check_syntax(read_text(path), path.suffix, path)
