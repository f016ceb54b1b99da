import re
from typing import Literal

import pytest

from branchlab.errors import InputError
from branchlab.files.documents import read_json, read_stamped, read_toml, write_stamped
from branchlab.files.schema import Schema, validate

DEEP = "nested more deeply than the limit of 64"
JSON_FAULTS = [
    ('{"a": [[1, 2], [3, NaN]]}', "a[1][1] is nan, which is not a finite"),
    ('{"a": {"b": -1e999}}', "a.b is -inf"),
    ('{"a": [1, 1e16]}', "a[1] is 1e+16, which is beyond the limit"),
    ('{"a": [0.5, ' + "9" * 400 + "]}", "a[1] is 999"),
    ('{"a": ' + "9" * 5000 + "}", "thousands of digits"),
    ('{"a": 1, "a": 2}', "the key 'a' appears twice"),
    ('{"a": ' + "[" * 70 + "]" * 70 + "}", DEEP),
    ("[" * 100_000, DEEP),
    ('{"a":\n 1,5}', "line 2, column 4"),
    ("[1]", "expected a JSON object"),
]
TOML_FAULTS = [
    ("a = [1, nan]", "a[1] is nan"),
    ("a = " + "9" * 5000, "thousands of digits"),
    ("a = " + "[" * 100_000, DEEP),
    ("a" + ".b" * 100_000 + " = 1", DEEP),
    ("[a" + ' . "b"' * 100_000 + "]", DEEP),
    ("a = 1\nb = 0,5", "write decimals with a point"),
    (r'a = "C:\data\x.lp"', "single quotes"),
    ("a = \u201cb\u201d", "use straight quotes"),
    ("#" * (17 << 20), "limit of 16 MiB"),
]


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        pytest.param(read, content, message, id=f"{read.__name__} {content[:20]}")
        for read, faults in ((read_json, JSON_FAULTS), (read_toml, TOML_FAULTS))
        for content, message in faults
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, read, content, message):
    (tmp_path / "input").write_text(content)
    with pytest.raises(InputError, match=f"input.*{re.escape(message)}"):
        read(tmp_path / "input")


def test_large_numbers_pass_one_by_one_and_in_scip_parameters(tmp_path):
    (tmp_path / "a").write_text('{"a": [1e15, 1e15]}')
    (tmp_path / "b").write_text('"limits/time" = 1e20')
    assert read_json(tmp_path / "a") == {"a": [1e15, 1e15]}
    assert read_toml(tmp_path / "b") == {"limits/time": 1e20}


def test_a_stamp_admits_its_own_kind_up_to_our_version(tmp_path):
    write_stamped(path := tmp_path / "a.json.gz", "thing", 2, {"a": 1})
    assert read_stamped(path, "thing", 3) == {"a": 1}
    with pytest.raises(InputError, match="version 2 is newer"):
        read_stamped(path, "thing", 1)
    with pytest.raises(InputError, match="expected format 'branchlab/other'"):
        read_stamped(path, "other", 2)
    for version in (1.0, "1"):
        write_stamped(path, "thing", version, {})
        assert read_stamped(path, "thing", 1) == {}


class Part(Schema):
    shape: Literal["round", "flat"] | None = None
    name: str = ""
    sizes: list[list[float]] | None = None
    hollow: bool = False


class Whole(Schema):
    parts: dict[str, Part]


def test_a_truth_value_is_no_number():
    assert validate(Part, {"sizes": [[1]], "hollow": True}, "f").hollow
    with pytest.raises(InputError, match=r"f: parts\.a: sizes\[1\]\[0\] is true or false"):
        validate(Whole, {"parts": {"a": {"sizes": [[1], [True]]}}}, "f")


def test_keys_and_choices_take_any_letter_case_and_names_keep_theirs():
    whole = validate(Whole, {"PARTS": {"Lid": {"Shape": "ROUND", "NAME": "Top"}}}, "f")
    assert whole == Whole(parts={"Lid": Part(shape="round", name="Top")})
    with pytest.raises(InputError, match="f: the key 'name' is given twice"):
        validate(Part, {"name": "a", "Name": "b"}, "f")
    with pytest.raises(InputError, match=r"f: parts\.a: unknown key 'shap'; did you mean 'shape'"):
        validate(Whole, {"parts": {"a": {"shap": "flat"}}}, "f")
