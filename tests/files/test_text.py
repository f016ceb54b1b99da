import codecs
import gzip
import lzma

import pytest
from hypothesis import given, strategies

from branchlab.errors import InputError
from branchlab.files import text
from branchlab.files.text import number, read_bytes, read_lines, read_text

CLEAN = "Zürich 1\nŁódź 2.5\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_way_of_saving_gives_the_clean_text(saved, encoding, mark, line_end):
    data = (mark + CLEAN.replace("\n", line_end)).encode(encoding)
    assert read_text(saved(data)) == read_text(saved(gzip.compress(data))) == CLEAN


def test_a_code_page_is_not_guessed_silently(saved):
    with pytest.warns(UserWarning, match="line 2: not UTF-8, so read as Windows-1252"):
        assert read_text(saved("Łódź\n".encode() + "Zürich".encode("cp1252"))) == "Łódź\nZürich"


def test_an_accent_gives_one_name_however_it_is_stored(saved):
    assert read_text(saved("Zu\N{COMBINING DIAERESIS}rich")) == "Zürich"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (codecs.BOM_UTF8 + b" \r\n", "empty"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04\x14", "workbook"),
        (lzma.compress(b"1"), "xz"),
        (gzip.compress(b"1 2 3")[:-6], "damaged gzip"),
        ("abc".encode("utf-16")[:-1], "not valid UTF-16"),
    ],
)
def test_what_is_no_text_is_named(saved, content, message):
    with pytest.raises(InputError, match=f"input.txt.*{message}"):
        read_text(saved(content))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent", tmp_path, tmp_path / "a\0b"):
        with pytest.raises(InputError, match=tmp_path.name):
            read_text(path)


def test_the_limit_holds_before_reading_and_after_decompression(saved):
    assert len(read_bytes(saved(bytes(1 << 20)), 1 << 20)) == 1 << 20
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_bytes(saved(gzip.compress(bytes(2 << 20))), 1 << 20)
    with (path := saved(b"")).open("wb") as sparse:
        sparse.truncate(1 << 31)
    with pytest.raises(InputError, match="limit of 1024 MiB"):
        read_bytes(path)
    with pytest.raises(InputError, match="limit of 10,000,000 lines"):
        next(read_lines(saved("1" + "\n" * (text.MAX_LINES + 1))))


@given(strategies.floats(-1e15, 1e15))
def test_numbers_read_back_with_either_decimal_mark(value):
    assert number(repr(value), "here", "x", minimum=None) == value
    assert number(f"{value:.17e}".replace(".", ","), "here", "x", minimum=None) == value


@pytest.mark.parametrize(
    ("word", "message"),
    [
        (" ", "missing"),
        ("\N{MINUS SIGN}1", "must be at least 0"),
        ("NaN", "not a finite number"),
        ("1e999", "not a finite number"),
        ("1e16", r"beyond the limit of 1e\+15"),
        ("1_0", "not a number"),
        ("1,234,567", "not a number"),
        ("1.234,5", "not a number"),
        ("1,234", "ambiguous: write 1234 for thousands, or 1,2340 for a decimal"),
    ],
)
def test_a_bad_number_is_named_by_place(word, message):
    with pytest.raises(InputError, match=f"^f, line 3: the cost is .*{message}"):
        number(word, "f, line 3", "the cost")


def test_the_rest_of_the_file_settles_what_a_comma_means(saved):
    def first(content):
        return next(line for line in read_lines(saved(content)) if line.numeric).number(0, "x")

    assert first("1,234\n0,5") == first("1.234\n0.5") == first("Set 1,5\n# 2,5\n1.234") == 1.234
    for content in ("1,234\n0.5", "1.234\n0,5"):
        with pytest.raises(InputError, match=r"line 1: x is .* ambiguous"):
            first(content)


def test_lines_keep_their_numbers_past_blanks_and_comments(saved):
    (line,) = read_lines(saved("\n# note\n \t\n7\u00a02.5\x1a"))
    assert line.place.endswith("line 4") and line.integer(0, "n") == 7
    with pytest.raises(InputError, match=r"line 4: m is 2\.5, which is not a whole number"):
        line.integer(1, "m")
