"""Standard streams that spell out control characters, wherever the text comes from."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO, cast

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


@contextmanager
def escaping() -> Iterator[None]:
    """For a block in which a library has put streams of its own in place of the standard ones."""
    before = sys.stdout, sys.stderr
    escape_streams()
    try:
        yield
    finally:
        sys.stdout, sys.stderr = before


def escape_streams() -> None:
    # A stream is None if the process was started with it closed.
    sys.stdout = sys.stdout and cast(TextIO, _Escaping(unescaped(sys.stdout)))
    sys.stderr = sys.stderr and cast(TextIO, _Escaping(unescaped(sys.stderr)))


def unescaped(stream: TextIO) -> TextIO:
    """For bars and bold type. Whoever writes to it makes users' text `printable` first."""
    return stream.unescaped if isinstance(stream, _Escaping) else stream


def is_escaping() -> bool:
    return isinstance(sys.stderr, _Escaping)
