"""Keeps control characters off the terminal, whichever file, name or server they come from."""

import io
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO, cast

from walras.files import InputWarning
from walras.protocol.words import printable


class _Escaping:
    """A stream that spells out every control character but the newline and the tab."""

    def __init__(self, stream: TextIO) -> None:
        self.unescaped = stream

    def write(self, text: str) -> int:
        self.unescaped.write(printable(text, keep="\n\t"))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unescaped, name)


def guard() -> None:
    """Escape all that this process prints or logs, and show a file's warnings as sentences."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit the terminal.
    _escape()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print(f"walras: {printable(str(message))}", file=sys.stderr)
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = show


@contextmanager
def escaping() -> Iterator[None]:
    """For a block in which a library has put streams of its own in place of the standard ones."""
    before = sys.stdout, sys.stderr
    _escape()
    try:
        yield
    finally:
        sys.stdout, sys.stderr = before


def _escape() -> None:
    # A stream is None if the process was started with it closed.
    sys.stdout = sys.stdout and cast(TextIO, _Escaping(unescaped(sys.stdout)))
    sys.stderr = sys.stderr and cast(TextIO, _Escaping(unescaped(sys.stderr)))


def unescaped(stream: TextIO) -> TextIO:
    """For bars and bold type. Whoever writes to it makes users' text `printable` first."""
    return stream.unescaped if isinstance(stream, _Escaping) else stream


def print_utf8(text: bytes) -> None:
    """Print in UTF-8 whatever the locale, as JSON must be."""
    sys.stdout.buffer.write(printable(text.decode(), keep="\n").encode() + b"\n")
