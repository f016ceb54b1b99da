import pytest

from branchlab.errors import InputError
from branchlab.files.tables import has_header, read_table

COLUMNS = {"stop": ("place",), "wait time": ("wait",)}


def waits(folder, text):
    (folder / "a.csv").write_text(text)
    table = read_table(folder / "a.csv", COLUMNS)
    return [table.number(row["wait time"], place, "wait") for place, row in table.rows]


@pytest.mark.parametrize(
    "text",
    [
        "stop,wait time\nA,1.5\nB,1234.5\n",
        "sep=;\nWaits, by stop\n\nNote;PLACE;WaitTime (min)\n;A;1,5\n;;\nx;B;1.234,5\n",
        'wait_time,stop\n"1,5",A\n"1234,5",B\n',
        "stop\twait\nA\t1.5\nstop\twait\nB\t1,234.5\n",
        "A|1.5\nB|1234.5\n",
    ],
)
def test_ways_to_save_the_same_table(text, tmp_path):
    assert waits(tmp_path, text) == [1.5, 1234.5]


def test_a_semicolon_makes_a_comma_decimal(tmp_path):
    assert waits(tmp_path, "stop;wait\nA;1,234\n") == [1.234]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('stop,wait\nA,"1,234"\n', "line 2: .* ambiguous"),
        ("stop;wait\nA;1,5\nB;1.234\n", "line 3: .* ambiguous"),
        ("stop,wait\nA,1,5\n", "line 2: 3 cells"),
        ("stop,wait\nA\n", "line 2: wait time is missing"),
        ("stop,cost,note\nA,1,x\n", "no column is headed 'wait time'"),
        ("stop,wait\n", "no rows"),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        waits(tmp_path, text)


def test_a_header_needs_every_column():
    assert has_header("Title\nPlace ID;Wait [s]\n", COLUMNS)
    assert not has_header("place,cost\n", COLUMNS)
