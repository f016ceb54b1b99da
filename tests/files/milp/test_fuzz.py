"""Random LP and MPS files, whole and damaged, are read as HiGHS reads them or are refused."""

import math
import random
import re
import warnings

import highspy
import pytest

import branchlab
from branchlab.scip.models import quiet_model

ROUNDS = 200
NAMES = ["x", "y1", "Z_2", "w(1,2)", "a.b", "q#3", "größe"]
VALUES = ["1", "2", "3.5", "0.25", "1e1", "12.", ".5", "2E-1", "0"]
SLIPS = ["", "1,5", "-", "+", "2 3", "1e", "nan", "1e30", "-7", "x", "y", "<=", "RHS", "End", "UP"]


def random_lp(rng):
    names = rng.sample(NAMES, rng.randint(2, 5))

    def number():
        return rng.choice(["", "", "-", "+"]) + rng.choice(VALUES)

    def terms(chosen):
        gap = rng.choice([" ", " ", "\n ", "\t"])
        return gap.join(
            f"{rng.choice(['+', '-', '+ ', '- '])}{rng.choice(['', *VALUES])} {n}" for n in chosen
        )

    lines = ["\\ a comment: x <= 1", rng.choice(["Minimize", "MAX", "maximize", "min"])]
    lines += [f" {rng.choice(['obj: ', ''])}{terms(names)}{rng.choice(['', ' + 4', ' - 1.5'])}"]
    lines += [rng.choice(["Subject To", "st", "s.t.", "such that"])]
    for row in range(rng.randint(1, 4)):
        left = terms(rng.sample(names, rng.randint(1, len(names))))
        lines += [f" r{row}: {left} {rng.choice(['<=', '>=', '='])} {number()}"]
    forms = ["{n} free", "{n} >= {v}", "{v} <= {n}", "{n} <= 8", "{n} = {v}", "-inf <= {n} <= {v}"]
    rng.shuffle(names)
    binary, lines = names.pop(), [*lines, "Bounds"]
    lines += [" " + rng.choice(forms).format(n=rng.choice(names), v=number()) for _ in names]
    lines += [rng.choice(["Generals", "gen"]), f" {names[0]}"]
    return "\n".join([*lines, *rng.choice([[], ["Binaries", f" {binary}"]]), "End", ""])


def random_mps(rng):
    names, rows = rng.sample(NAMES, rng.randint(2, 5)), [f"r{i}" for i in range(rng.randint(1, 4))]
    gap = rng.choice([" ", "  ", "\t", "      "])

    def line(*fields):
        return " " * rng.randint(1, 5) + gap.join(fields)

    def number():
        return rng.choice(["", "", "-"]) + rng.choice(VALUES)

    lines = ["* a comment", "NAME fuzz", *rng.choice([[], ["OBJSENSE", "    MAX"]]), "ROWS"]
    lines += [line("N", "cost"), *(line(rng.choice("LGE"), row) for row in rows), "COLUMNS"]
    for name in names:
        entries = [line(name, row, number()) for row in ["cost", *rng.sample(rows, len(rows) // 2)]]
        if rng.random() < 0.5:
            entries = [
                line("M", "'MARKER'", "'INTORG'"),
                *entries,
                line("M", "'MARKER'", "'INTEND'"),
            ]
        lines += entries
    side, bound = rng.choice([("rhs", "bnd"), ("", "")])
    lines += ["RHS", *(line(side, row, number()) for row in rng.sample(["cost", *rows], len(rows)))]
    lines += ["RANGES", line("rng", rng.choice(rows), number()), "BOUNDS"]
    for name in names:
        kinds = [rng.choice(["LO", "MI", "LI", ""]), rng.choice(["UP", "PL", "UI", ""])]
        kinds = rng.sample(kinds, 2) if rng.random() < 0.7 else [rng.choice(["FX", "FR", "BV"])]
        for kind in filter(None, kinds):
            value = "" if kind in ("MI", "PL", "FR", "BV") else number()
            lines += [
                line(
                    kind,
                    bound,
                    name,
                    value.partition(".")[0] + "0" if kind[1] == "I" and value else value,
                )
            ]
    return "\n".join([*lines, "ENDATA", ""])


def damaged(text, rng):
    lines = text.split("\n")
    place = rng.randrange(len(lines) - 1)
    match rng.randrange(5):
        case 0:
            del lines[place]
        case 1:
            lines.insert(place, rng.choice(lines))
        case 2:
            cut = rng.randrange(len(text))
            return text[:cut] + text[cut + 1 :]
        case _:
            word = rng.choice(list(re.finditer(r"\S+", text)))
            return text[: word.start()] + rng.choice(SLIPS) + text[word.end() :]
    return "\n".join(lines)


def tidy(value):
    return math.copysign(math.inf, value) if abs(value) >= 1e20 else round(value, 9)


def column(cost, lower, upper, integer):
    """SCIP rounds the bounds of an integer. An empty domain is the same whatever its ends."""
    lower, upper = tidy(lower), tidy(upper)
    if integer:
        lower, upper = (
            -(-lower // 1) if lower > -math.inf else lower,
            upper // 1 if upper < math.inf else upper,
        )
    return tidy(cost), (lower, upper) if lower <= upper else "empty", integer


def row(lower, entries, upper):
    total = {}
    for name, weight in entries:
        total[name] = total.get(name, 0) + weight
    return tidy(lower), {name: tidy(w) for name, w in total.items() if tidy(w)}, tidy(upper)


def as_we_solve_it(path):
    model = branchlab.read(path, "milp").load(quiet_model())
    columns = {
        v.name: column(v.getObj(), v.getLbOriginal(), v.getUbOriginal(), v.vtype() != "CONTINUOUS")
        for v in model.getVars()
    }
    rows = [
        row(
            model.getLhs(c),
            zip([v.name for v in model.getConsVars(c)], model.getConsVals(c), strict=True),
            model.getRhs(c),
        )
        for c in model.getConss()
    ]
    found = model.getObjectiveSense() == "maximize", tidy(model.getObjoffset()), columns, rows
    model.free()
    return found


def as_highs_reads_it(path):
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return None
    highs.ensureRowwise()
    lp = highs.getLp()
    names, matrix = lp.col_names_, lp.a_matrix_
    integer = [kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_]
    details = lp.col_cost_, lp.col_lower_, lp.col_upper_, integer or [False] * len(names)
    columns = dict(zip(names, map(column, *details), strict=True))
    entries = [(names[j], w) for j, w in zip(matrix.index_, matrix.value_, strict=True)]
    spans = [entries[a:b] for a, b in zip(matrix.start_, matrix.start_[1:], strict=False)]
    rows = list(map(row, lp.row_lower_, spans, lp.row_upper_))
    return lp.sense_ == highspy.ObjSense.kMaximize, tidy(lp.offset_), columns, rows


def compare(path, text):
    """Whether the file could be compared: HiGHS reads it, and so do we without a notice."""
    path.write_text(text)
    with warnings.catch_warnings(record=True, action="always") as heard:
        try:
            ours = as_we_solve_it(path)
        except branchlab.InputError as error:
            assert re.search(r", line \d+: |no variables", str(error)), text
            return False
    if any(re.search(r", line \d+: (?!the integer column)", str(w.message)) for w in heard):
        return False
    theirs = as_highs_reads_it(path)
    assert theirs is None or ours == theirs, text
    return theirs is not None


@pytest.mark.parametrize(("name", "make"), [("a.lp", random_lp), ("a.mps", random_mps)])
def test_sound_files_give_the_model_that_highs_reads(tmp_path, name, make):
    rng = random.Random(1)
    assert sum(compare(tmp_path / name, make(rng)) for _ in range(ROUNDS)) > 0.8 * ROUNDS


@pytest.mark.parametrize(("name", "make"), [("a.lp", random_lp), ("a.mps", random_mps)])
def test_damaged_files_give_the_model_that_highs_reads_or_are_refused(tmp_path, name, make):
    rng = random.Random(2)
    compared = sum(compare(tmp_path / name, damaged(make(rng), rng)) for _ in range(ROUNDS))
    assert 0.1 * ROUNDS < compared < 0.7 * ROUNDS
