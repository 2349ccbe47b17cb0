"""What the command shows: no raw control character, and a file's warnings as sentences."""

import io
import sys
import warnings
from typing import Any

from walras.files import InputWarning
from walras.protocol.streams import escape_streams
from walras.protocol.words import printable


def guard() -> None:
    """Escape all that this process prints or logs, and show a file's warnings as sentences."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit the terminal.
    escape_streams()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print(f"walras: {printable(str(message))}", file=sys.stderr)
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = show


def print_utf8(text: bytes) -> None:
    """Print in UTF-8 whatever the locale, as JSON must be."""
    sys.stdout.buffer.write(printable(text.decode(), keep="\n").encode() + b"\n")
