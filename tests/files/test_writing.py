import csv
import io
import os

import numpy as np
import pytest
from hypothesis import example, given, strategies

from branchlab.errors import BranchlabError, InputError
from branchlab.files.atomic import write_text
from branchlab.files.spreadsheets import csv_text
from branchlab.files.tensors import read_tensors, write_tensors


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    write_text(path := tmp_path / "kept", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(BranchlabError, match=r"cannot write .*kept: No space left"):
        write_text(path, "new")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@given(strategies.text(' ";,\t\r\n=+-@a', max_size=8))
@example("a;=1")
@example("a\r=1")
def test_no_text_becomes_a_formula_under_any_list_separator(name):
    written = csv_text([["x", name]])
    for delimiter in ",;\t":
        for row in csv.reader(io.StringIO(written, newline=""), delimiter=delimiter):
            if delimiter == "," or '"' not in written:
                assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)
    assert ";=" not in written and "\n=" not in written


def test_plain_cells_are_written_as_they_are():
    assert csv_text([["a+b", -1.5, None, "x, y"]]) == 'a+b,-1.5,,"x, y"\n'


def test_no_flipped_bit_changes_a_tensor_file_unnoticed(tmp_path):
    path, weights = tmp_path / "weights", np.arange(3.0)
    write_tensors(path, "policy", 1, {"name": "a"}, {"w": weights})
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(InputError, match="weights: "):
            read_tensors(path, "policy", 1)
