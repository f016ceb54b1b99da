"""An LP or MPS file is solved as its writer meant it, or is refused by line."""

import csv
import warnings

import pytest

import branchlab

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


# The optimum is 13, at a = 3 and b = 2.
PLAN = """Maximize
 obj: 3 a + 2 b
Subject To
 c: a + b <= 5.5
Bounds
 a <= 3
Generals
 a
 b
End
"""
# Minimises x over x >= -10, with the bounds that a test fills in.
FLOOR = "NAME\nROWS\n N obj\n G c\nCOLUMNS\n x obj 1 c 1\nRHS\n r c -10\nBOUNDS\n{}\nENDATA\n"
CEILING = MPS.replace("1.5", "-1").replace(" G need", " L need").replace("3.", "41")
CEILING = CEILING.replace(" UP b x 1e+1\n PL b x", "{}")  # maximises an integer up to 20


def solved(folder, text, name=None):
    """The result, and the warnings on the way."""
    path = folder / (name or ("a.mps" if "ROWS" in text.upper() else "a.lp"))
    path.write_text(text)
    with warnings.catch_warnings(record=True, action="always") as heard:
        return branchlab.solve(path), [str(warning.message) for warning in heard]


SOUND = {
    "free": (MPS, 3),
    "fixed, with spaces in names": (FIXED, 3),
    "fixed, with card numbers": (FIXED.replace(" 4\n", f" 4{'CARD0010':>44}\n"), 3),
    "first row indented": (MPS.replace(" N cost", "    N cost"), 3),
    "second row indented": (MPS.replace(" G need", "     G  need"), 3),
    "nothing indented": (MPS.replace("\n ", "\n"), 3),
    "tabs": (MPS.replace(" ", "\t"), 3),
    "lower case": (MPS.replace("ROWS", "rows").replace(" G ", " g "), 3),
    "no NAME": (MPS.removeprefix("NAME\n"), 3),
    "no RHS": (MPS.replace("RHS\n rhs need 3.\n", ""), 0),
    "no name for the RHS": (MPS.replace("rhs need", "need"), 3),
    "a constant": (MPS.replace("need 3.", "need 3 cost -4"), 7),
    "a name with a dollar": (MPS.replace("need", "$need").replace(" x", " $x"), 3),
    "long names": (MPS.replace("need", "n" * 2000).replace(" x", " " + "x" * 2000), 3),
    "a long comment": (MPS.replace("RHS", f"* {'y ' * 2000}\nRHS"), 3),
    "short free lines": (
        "ROWS\n N o\n G c\nCOLUMNS\n    x o 1     c         2\nRHS\n r c 4\nENDATA",
        2,
    ),
    "the sense first": ("OBJSENSE MAXIMIZE\n" + FLOOR.format(" UP b x 4"), 4),
    "no name for the bounds": (FLOOR.format(" LO x -5"), -5),
    "no name, and an exponent": (FLOOR.format(" LO x 2e0"), 2),
    "a name for only some bounds": (FLOOR.format(" UP b x 4\n MI x"), -10),
    "free, then bounded": (FLOOR.format(" FR b x\n LO b x 0"), 0),
    "a negative range": (
        FLOOR.replace("G c", "E c").replace("BOUNDS", "RANGES\n r c -2\nBOUNDS").format(" FR b x"),
        -12,
    ),
    "the upper bound first": (CEILING.format(" UP b x 1\n LO b x 0"), -1),
    "binary, then a lower bound": (CEILING.format(" BV b x\n LO b x 0"), -1),
    "semicontinuous": (FLOOR.replace("-10", "1").format(" LO b x 3\n SC b x 5"), 3),
    "semicontinuous from 0": (FLOOR.replace("-10", "0.5").format(" SC b x 5"), 0.5),
    "commas in names": (LP, 3),
    "plain": (PLAN, 13),
    "British": (PLAN.replace("Maximize", "MAXIMISE"), 13),
    "one line": (PLAN.replace("\n", " "), 13),
    "no spaces": (PLAN.replace("3 a + 2 b", "3a+2b").replace("a + b <= ", "a+b=<"), 13),
    "typeset": (PLAN.replace("a + b <=", "\N{MINUS SIGN}a - b ≥ -"), 13),
    "constants among the terms": (PLAN.replace("3 a +", "1 + 3 a - 4 +"), 10),
    "a variable twice": (PLAN.replace("a + b", "a + 3 b - 2 b"), 13),
    "brackets": (PLAN.replace(" a", " x[0,-1]").replace(" b", " x[('New York', 2)]"), 13),
    "a label of several words": (PLAN.replace("c:", "2nd limit-1:"), 13),
    "no label": (PLAN.replace("c:", "").replace("obj:", ""), 13),
    "free, then from 0": (PLAN.replace("3 a", "-3 a").replace("a <= 3", "a free\n a >= 0"), 10),
    "an empty row": (PLAN.replace("Bounds", " <= 1\n d: 0 >= -1\nBounds"), 13),
    "a name that C takes for a number": (PLAN.replace(" b", " nan(1)"), 13),
    "a lazy row": (PLAN.replace("Bounds", "Lazy Constraints\n d: b <= 1\nBounds"), 11),
    "an indicator": (
        PLAN.replace("Bounds", " i: z = 1 -> b <= 1\n d: a - 3 z <= 0\nBounds").replace(
            "End", "Bin\n z\nEnd"
        ),
        11,
    ),
    "products": (PLAN.replace("2 b", "2 b - [ 2 a ^ 2 ]/2"), 10),
    "a set": (PLAN.replace("End", "SOS\n S1:: a:1 b:2\nEnd"), 10),
    "semicontinuous in LP": (
        PLAN.replace("a <= 3", "a <= 3\n 4 <= b <= 9").replace("End", "Semi-Continuous\n b\nEnd"),
        11,
    ),
    **{
        f"a variable '{name}'": (PLAN.replace(" b", f" {name}"), 13)
        for name in ("end", "End", "bin", "gen", "int", "max", "st", "bounds", "free", "sos", "e1")
    },
    "unindented, as PuLP lists them": (PLAN.replace("\n b", "\nbin").replace(" b", " bin"), 13),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_file_has_its_optimum_and_no_warning(tmp_path, case):
    text, optimum = SOUND[case]
    result, heard = solved(tmp_path, text)
    assert (result.objective, result.verified, heard) == (pytest.approx(optimum), True, [])


def test_the_solution_has_the_files_own_names(tmp_path):
    result, _ = solved(tmp_path, PLAN.replace(" a", " x[0,1]").replace(" b", " end"))
    assert result.solution == {"values": {"x[0,1]": 3, "end": 2}}


NOTICED = {
    "line 1: maximising, as PuLP": ("*SENSE:Maximize\n" + FLOOR.format(" UP b x 4"), 4),
    "line 10: 'x' has a negative upper": (FLOOR.format(" UP b x -2"), -10),
    "line 7: the integer column 'x' has no": (CEILING.format(""), -1),
    "line 4: 'other' is a further row": (MPS.replace(" G need", " N other\n G need"), 3),
    "line 10: 'y' has a bound, but": (FLOOR.format(" UP b y 1"), 0),
    "line 15: what follows ENDATA": (MPS + "kind regards\n", 3),
    "line 4: 'b/2' is read as a name": (PLAN.replace("a + b", "a + b + b/2"), 13),
    "line 1: the text before": ("Our plan for May\n" + PLAN, 13),
    "line 6: 'A' has a bound, but": (PLAN.replace("a <= 3", "A <= 3"), 15),
    "line 6: the binary 'a' stays": (PLAN.replace("End", "Binary\n a\nEnd"), 11),
    "line 4: SCIP takes a coefficient as small as 1e-12": (
        PLAN.replace("a + b", "a + b + 1e-12 a"),
        13,
    ),
    "<a> declared as integer has non-integral": (PLAN.replace("<= 3", "<= 3.5"), 13),
}


@pytest.mark.parametrize("notice", NOTICED)
def test_a_choice_of_meaning_is_told_each_time(tmp_path, notice):
    text, optimum = NOTICED[notice]
    for _ in range(2):
        result, [heard] = solved(tmp_path, text)
        assert result.objective == pytest.approx(optimum)
        assert heard.startswith(str(tmp_path)) and notice in heard


REFUSED = [
    (MPS.replace(" G need", " G"), 4, "neither a whole entry"),
    (MPS.replace(" G need", " Q need"), 4, "row's type"),
    (MPS.replace(" G need", " G need\n L need"), 5, "of this name already"),
    (MPS.replace("1.5", "1,5"), 7, "not a number"),
    (MPS.replace("1.5", "1_5"), 7, "not a number"),
    (MPS.replace("1.5", "1e25"), 7, "limit of 1e"),
    (MPS.replace("need 2", "need"), 7, "each with a value"),
    (MPS.replace("need 2", "nede 2"), 7, "no row 'nede'"),
    (MPS.replace("need 2", "cost 2"), 7, "value in row 'cost' already"),
    (MPS.replace("need 2", "need 2 cost 1"), 7, "one or two rows"),
    (MPS.replace("RHS", " y need 1\n x need 1\nRHS"), 10, "follow each other"),
    (MPS.replace("'INTORG'", "'SOSORG'"), 6, "INTORG"),
    (MPS.replace("3.", "nan"), 10, "not a number"),
    (MPS.replace("3.", "1e30"), 10, "nothing can meet"),
    (MPS.replace("rhs need", "rhs Need"), 10, "no row 'Need'"),
    (MPS.replace("3.", "3\n rhs2 need 8"), 11, "a second set"),
    (MPS.replace("3.", "3\n rhs need 8"), 11, "another value"),
    (MPS.replace("BOUNDS", "BOUND"), 11, "nor a section"),
    (MPS.replace("1e+1", "1D1"), 12, "not a number"),
    (MPS.replace(" 1e+1", ""), 12, "and a value"),
    (MPS.replace("PL b", "PL b2"), 13, "a second set"),
    (MPS.replace("PL b x", "UP b x 4"), 13, "another UP bound"),
    (MPS.replace("ENDATA", "INDICATORS\n IF need x 1\nENDATA"), 15, "not binary"),
    (MPS.replace("ENDATA", "SOS\n S1 s\n y 1\nENDATA"), 16, "no column 'y'"),
    (MPS.replace("ENDATA", "QUADOBJ\n x\nENDATA"), 15, "neither a whole entry"),
    (MPS.replace("ROWS", "OBJNAME\n profit\nROWS"), 7, "no row of type N"),
    (MPS.replace("PL b x", "UI b x 4"), 13, "another UI bound"),
    (MPS + MPS, 15, "goes on after ENDATA"),
    (FIXED.replace("1.5", "1,5"), 6, "not a number"),
    (LP.replace("1.5", "1,5"), 3, "decimal point"),
    (LP.replace(">= 4", ">=NaN"), 5, "not a number"),
    (PLAN.replace("Maximize", "Maximze"), 1, "begins with 'Minimize'"),
    ("max: 3 a;\nc: a <= 4;\n", 1, "lp_solve"),
    (PLAN.replace("2 b", "2 b +"), 3, "ends with a sign"),
    (PLAN.replace("2 b", "2 (b + a)"), 2, "parentheses"),
    (PLAN.replace("2 b", "1/2 b"), 2, "expected a variable"),
    (PLAN.replace("2 b", "inf b"), 2, "finite number"),
    (PLAN.replace("2 b", "[ a ^ 2 ]"), 3, "/ 2"),
    (PLAN.replace("2 b", "2 b [0]"), 2, "or a heading"),
    (PLAN.replace("Subject To", "Subject"), 3, "or a heading"),
    (PLAN.replace("Subject To", "Minimize\n b\nSubject To"), 3, "one objective"),
    (PLAN.replace("a + b", "a + b + 2"), 4, "one number on the right"),
    (PLAN.replace("5.5", "5.5 - b\n - a >= -3"), 4, "one number on its right"),
    (PLAN.replace("5.5", "1 000\n a >= 1"), 4, "one number on its right"),
    (PLAN.replace("5.5", "-inf"), 4, "nothing can meet"),
    (PLAN.replace("Bounds", " i: a = 1 -> b <= 1\nBounds"), 5, "not binary"),
    (PLAN.replace("a <= 3", "a <= -3"), 6, "negative upper bound"),
    (PLAN.replace("a <= 3", "1 <= a >= 3"), 6, "a bound such as"),
    (PLAN.replace("Generals", "Generalls"), 7, "expected a heading"),
    (PLAN.replace("\n b\n", "\n B\n"), 9, "neither a heading nor a variable"),
    (PLAN.replace("\n a\n b", "\nBin\na").replace(" b", " Bin"), 8, "indent the variables"),
    (PLAN.replace("End", "General Constraints\n g: a = MAX ( b )\nEnd"), 10, "general constraints"),
    (PLAN.replace("2 b", "2 b;"), 2, "no ';' after a term"),
    ("\\* plan *\\\n" + PLAN.replace("a + b", "a + 2nd"), 5, "begin with a digit"),
    (PLAN + PLAN, 11, "goes on after 'End'"),
]


@pytest.mark.parametrize(("text", "line", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_what_scip_would_misread_or_crash_on_is_refused_by_line(tmp_path, text, line, cause):
    with pytest.raises(branchlab.InputError, match=rf"a\.(lp|mps), line {line}: .*{cause}"):
        solved(tmp_path, text)


@pytest.mark.parametrize("names", [("a-b", "c"), ("a", "a")])
def test_names_that_pyscipopt_writes_unreadably_are_refused(tmp_path, names):
    from pyscipopt import Model

    model = Model()
    x, y = (model.addVar(name) for name in names)
    model.addCons(x + 2 * y >= 1)
    model.writeProblem(str(tmp_path / "a.lp"), verbose=False)
    with pytest.raises(branchlab.InputError, match="line 3: SCIP wrote 2 variables"):
        branchlab.read(tmp_path / "a.lp")


def test_the_checker_does_not_rely_on_scips_reader(tmp_path, monkeypatch):
    load = type(branchlab.generate("indset", nodes=10)).load

    def load_without_the_row(instance, model=None):
        model = load(instance, model)
        model.chgRhs(model.getConss()[0], 100)
        return model

    monkeypatch.setattr("branchlab.problems.milp.instance.Milp.load", load_without_the_row)
    with pytest.raises(branchlab.InvalidSolution, match="row c is violated"):
        solved(tmp_path, PLAN)


def test_miplib_files_give_the_model_that_scip_itself_reads(data, tmp_path):
    from pyscipopt import Model

    def listing(model):
        model.writeProblem(str(tmp_path / "model.cip"), verbose=False)
        return (tmp_path / "model.cip").read_text().split("\n")[2:]

    with (data / "miplib" / "optima.csv").open() as stream:
        paths = [data / "miplib" / row["file"] for row in csv.DictReader(stream)]
    assert paths
    for path in paths:
        plain = Model()
        plain.hideOutput()
        plain.readProblem(str(path))
        with warnings.catch_warnings(action="ignore"):
            assert listing(branchlab.read(path).load()) == listing(plain), path
