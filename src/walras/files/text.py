"""Bytes to text: compression, encoding and line endings."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from walras.files.errors import InputError
from walras.files.kinds import SNIFFED_BYTES, binary_kind
from walras.files.packed import DamagedError, File, open_bytes

MAX_LINE = 1 << 24
"""The most characters in one line of a file that streams."""

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western text has an accent here and there. A run of them is Cyrillic, Greek or East Asian.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# Joined files have a byte-order mark in the middle, and DOS ends a file with Ctrl-Z.
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")

Progress = Callable[[int], None]
"""Is told how many bytes of the file on disk have been read."""


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    if _NOT_WESTERN.match(error.object, error.start):
        raise error
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("walras.cp1252", _as_windows_1252)


def read_lines(path: File, progress: Progress | None = None) -> Iterator[str]:
    """A file's lines, each ending in `\\n` except perhaps the last, in constant memory."""
    path = Path(path)
    number = 0
    try:
        with _open(path) as (text, position):
            while line := text.readline(MAX_LINE):
                number += 1
                if len(line) == MAX_LINE:
                    raise InputError(path, f"The line has over {MAX_LINE:,} characters.", number)
                if progress and number % 256 == 0:
                    progress(position())
                yield (
                    line
                    if line.isascii() and line.rstrip("\n").isprintable()
                    else _clean(path, line, number)
                )
            if progress:
                progress(position())
    except DamagedError as error:
        raise InputError(path, error.cause, number + 1) from None


def read_text(path: File) -> str:
    """A whole file, decoded as `read_lines` does it."""
    path = Path(path)
    with _open(path) as (text, _):
        return _clean(path, text.read(), 1)


def _clean(path: Path, text: str, first_line: int) -> str:
    if control := _CONTROL.search(text):
        line = first_line + text.count("\n", 0, control.start())
        if "\0" in text:
            raise InputError(path, "This is binary data, not text.", line)
        raise InputError(path, f"The line has the control character {control[0]!r}.", line)
    return _INVISIBLE.sub("", text)


@contextmanager
def _open(path: Path) -> Iterator[tuple[io.TextIOWrapper, Callable[[], int]]]:
    """The text, and a function that tells how much of the file on disk has been read."""
    try:
        with open_bytes(path) as (data, position):
            encoding = _encoding(path, data.peek(SNIFFED_BYTES))
            errors = "walras.cp1252" if encoding == "utf-8" else "strict"
            with io.TextIOWrapper(data, encoding, errors) as text:
                yield text, position
    except UnicodeError:
        cause = "This is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
        raise InputError(path, cause) from None


def _encoding(path: Path, start: bytes) -> str:
    if kind := binary_kind(path, start):
        raise InputError(path, kind)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero beside each Latin character.
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"
