"""The one place where input files are opened, decompressed and decoded."""

import codecs
import gzip
import math
import os
import re
import unicodedata
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path

from branchlab.errors import InputError

MAX_BYTES = 1 << 30
"""The largest input, after decompression."""
MAX_LINES = 10_000_000
LARGEST = 1e15
"""The largest number. Whole numbers up to here are exact as floats, and finite to SCIP."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, these show by which bytes of each four are zero in mostly Latin text.
_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_ARCHIVES = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it, or compress it with gzip",
    b"BZh91AY": "compressed with bzip2; unpack it, or compress it with gzip",
}
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_GZIP = b"\x1f\x8b"
_CHUNK = 1 << 22

_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""Either a decimal fraction, or a whole number with its thousands set off."""

_opened: ContextVar[list[Path] | None] = ContextVar("opened", default=None)


@contextmanager
def noting_files() -> Iterator[list[Path]]:
    """Gives a list that gets each file which is read within the block."""
    opened: list[Path] = []
    token = _opened.set(opened)
    try:
        yield opened
    finally:
        _opened.reset(token)


def suffix(path: Path) -> str:
    """The file's ending in lower case, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's content, decompressed if it is gzipped."""
    data = None
    try:
        with path.open("rb") as raw:
            if os.fstat(raw.fileno()).st_size <= limit:
                packed = raw.peek(2).startswith(_GZIP)
                data = _up_to(limit, gzip.GzipFile(fileobj=raw) if packed else raw)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: damaged gzip file ({error})") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; give one of the files in it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if data is None:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB")
    if (opened := _opened.get()) is not None:
        opened.append(path)
    return data


def _up_to(limit: int, stream: BufferedIOBase) -> bytes | None:
    chunks = []
    while chunk := stream.read(_CHUNK):
        if (limit := limit - len(chunk)) < 0:
            return None
        chunks.append(chunk)
    return b"".join(chunks)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The file's text with `\\n` line ends, whatever its encoding."""
    # Joined files have a mark in the middle, and DOS programs end theirs with Ctrl-Z.
    text = _decode(read_bytes(path, limit), path).replace("\ufeff", "").removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    # macOS stores accents as separate characters, which would make one name into two.
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path) -> str:
    for start, advice in _ARCHIVES.items():
        if data.startswith(start):
            raise InputError(f"{path}: {advice}")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    quarters = (data[offset:4096:4] for offset in range(4))
    wide = _ZERO_BYTES.get(tuple(2 * part.count(0) > len(part) for part in quarters))
    try:
        text = data.decode(marked or wide or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{path}, byte {error.start}: not valid {marked.upper()}") from None
        text = "\0" if 0 in data else _with_code_page(data, error.start, path)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text


def _with_code_page(data: bytes, first_fault: int, path: Path) -> str:
    """Byte by byte, since a file that two programs have written to may be UTF-8 in part."""
    line = data.count(b"\n", 0, first_fault) + 1
    warnings.warn(
        f"{path}, line {line}: not UTF-8, so read as Windows-1252; "
        "if names look wrong, save the file as UTF-8",
        stacklevel=1,
    )
    return data.decode(errors="surrogateescape").translate(_WINDOWS_1252)


def number(
    word: str, place: str, what: str, *, minimum: float | None = 0, decimal_comma: bool = False
) -> float:
    """A finite number of at least `minimum`, or an error that names `place` and `what`.

    Either decimal mark is read. `1,234` is refused as ambiguous, unless the file is known to have
    `decimal_comma`s; then `1.234` is.
    """
    if not (word := word.strip()):
        raise InputError(f"{place}: {what} is missing")
    try:
        value = _parse(word)
    except ValueError:
        raise InputError(f"{place}: {what} is '{word[:40]}', which is not a number") from None
    if ("." if decimal_comma else ",") in word and _GROUPED.fullmatch(word):
        raise InputError(
            f"{place}: {what} is {word}, which is ambiguous: write {value * 1000:.0f} for "
            f"thousands, or {word}0 for a decimal fraction"
        )
    if fault := out_of_range(value):
        raise InputError(f"{place}: {what} is {word[:40]}, {fault}")
    if minimum is not None and value < minimum:
        raise InputError(f"{place}: {what} is {word[:40]}, but must be at least {minimum:g}")
    return value


def _parse(word: str) -> float:
    if "_" in word:  # Python alone reads 1_0 as ten
        raise ValueError(word)
    return float(word.replace(",", ".").replace("\N{MINUS SIGN}", "-"))


def out_of_range(value: float, largest: float = LARGEST) -> str | None:
    """What is wrong with a number that no input may hold."""
    if isinstance(value, float) and not math.isfinite(value):
        return "which is not a finite number"
    return f"which is beyond the limit of {largest:g}" if abs(value) > largest else None


def has_decimal_commas(text: str) -> bool:
    """Whether some word between white space can only be a number with a decimal comma."""
    return "," in text and any(
        _DECIMAL_COMMA.fullmatch(word[0]) and not _GROUPED.fullmatch(word[0])
        for word in re.finditer(r"(?<!\S)[-+\d]{1,40},\S+", text)
    )


@dataclass(frozen=True)
class Line:
    """A non-blank line of a file whose fields are separated by white space."""

    place: str
    text: str
    words: list[str]
    decimal_comma: bool = False

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def number(self, field: int, what: str, *, minimum: float | None = 0) -> float:
        word = self.words[field] if field < len(self.words) else ""
        return number(word, self.place, what, minimum=minimum, decimal_comma=self.decimal_comma)

    def integer(self, field: int, what: str, *, minimum: int | None = 0) -> int:
        value = self.number(field, what, minimum=minimum)
        if not value.is_integer():
            raise self.error(f"{what} is {self.words[field]}, which is not a whole number")
        return int(value)

    @property
    def numeric(self) -> bool:
        """Whether the line starts with a number, as titles and headers do not."""
        try:
            _parse(self.words[0])
        except (ValueError, IndexError):
            return False
        return True


def read_lines(path: Path, comment: str = "#") -> Iterator[Line]:
    """The lines of the file that are neither blank nor start with `comment`."""
    content = read_text(path)
    if content.count("\n") > MAX_LINES:
        raise InputError(f"{path}: more than the limit of {MAX_LINES:,} lines")
    stripped = enumerate(map(str.strip, content.split("\n")), start=1)
    kept = [(index, text) for index, text in stripped if text and not text.startswith(comment)]
    # Titles have no say: "Instance 1,2" tells nothing about the numbers below it.
    commas = "," in content and any(
        not text[0].isalpha() and has_decimal_commas(text) for _, text in kept
    )
    for index, text in kept:
        yield Line(f"{path}, line {index}", text, text.split(), commas)
