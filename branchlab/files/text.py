"""The one place where input files are opened, decompressed and decoded."""

import codecs
import gzip
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from branchlab.errors import InputError

MAX_BYTES = 1 << 30
"""The largest input, after decompression."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def suffix(path: Path) -> str:
    """The file's ending in lower case, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's content, decompressed if it is gzipped."""
    try:
        with path.open("rb") as raw:
            stream = gzip.open(raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw  # noqa: SIM115
            chunks, size = [], 0
            while size <= limit and (chunk := stream.read(1 << 22)):
                chunks.append(chunk)
                size += len(chunk)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: damaged gzip file ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if size > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB")
    return b"".join(chunks)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The file's text with `\\n` line ends, whatever its encoding."""
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def number(word: str, place: str, what: str, *, minimum: float | None = 0) -> float:
    """A finite number of at least `minimum`, or an error that names `place` and `what`."""
    if not word.strip():
        raise InputError(f"{place}: {what} is missing")
    try:
        value = float(word)
    except ValueError:
        raise InputError(f"{place}: {what} is '{word[:40]}', which is not a number") from None
    if not math.isfinite(value):
        raise InputError(f"{place}: {what} is {word}, which is not a finite number")
    if minimum is not None and value < minimum:
        raise InputError(f"{place}: {what} is {word}, but must be at least {minimum:g}")
    return value


@dataclass(frozen=True)
class Line:
    """A non-blank line of a file whose fields are separated by white space."""

    place: str
    text: str
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def number(self, field: int, what: str, *, minimum: float | None = 0) -> float:
        word = self.words[field] if field < len(self.words) else ""
        return number(word, self.place, what, minimum=minimum)

    def integer(self, field: int, what: str, *, minimum: int | None = 0) -> int:
        value = self.number(field, what, minimum=minimum)
        if not value.is_integer() or abs(value) > 2**53:
            raise self.error(f"{what} is {self.words[field]}, which is not a whole number")
        return int(value)

    @property
    def numeric(self) -> bool:
        """Whether the line starts with a number, as titles and headers do not."""
        try:
            float(self.words[0].replace(",", "."))
        except ValueError:
            return False
        return True


def read_lines(path: Path, comment: str = "#") -> Iterator[Line]:
    """The lines of the file that are neither blank nor start with `comment`."""
    for index, raw in enumerate(read_text(path).split("\n"), start=1):
        text = raw.strip()
        if text and not text.startswith(comment):
            yield Line(f"{path}, line {index}", text, text.split())
