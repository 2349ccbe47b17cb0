"""JSON, JSON Lines and TOML. Numbers are read by their decimal text, as `int` or `Decimal`."""

import json
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from walras.files.errors import InputError
from walras.files.kinds import text_kind
from walras.files.packed import File
from walras.files.places import Where, json_places, line_of, toml_places
from walras.files.text import read_lines, read_text
from walras.files.validation import Invalid, respell, validate
from walras.files.workbooks import is_workbook

T = TypeVar("T")

_TOML_PLACE = re.compile(r"(.*) \(at line (\d+), column (\d+)\)", re.DOTALL)
_DECIMAL_COMMA = re.compile(r"\d,\d")


@dataclass(frozen=True)
class Document:
    """Plain data that knows where it came from: a whole file, or the part of it at `where`."""

    path: Path
    data: Any
    locate: Callable[[Where], int | None]
    where: Where = ()

    def convert(self, kind: type[T]) -> T:
        """The data as a msgspec type. Letter case in keys and in enumerated values is forgiven."""
        try:
            return validate(self.data, kind)
        except Invalid as error:
            raise self.error(error.cause, *error.where) from None

    def table(self, known: Iterable[str]) -> dict[str, Any]:
        """A copy of the data, which must have keys. Those among `known` get that spelling."""
        if not isinstance(self.data, dict):
            raise self.error("Expected keys with values.")
        try:
            return respell(self.data, known)
        except Invalid as error:
            raise self.error(error.cause, *error.where) from None

    def part(self, data: Any, *where: str | int) -> "Document":
        """`data` as a document of its own, whose errors point to `where` in this one."""
        return replace(self, data=data, where=self.where + where)

    def error(self, cause: str, *where: str | int) -> InputError:
        """An error at a value, such as `"orders", 3, "rate"`, for the caller to raise."""
        where = self.where + where
        name = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in where)
        cause = f"`{name.removeprefix('.')}`: {cause}" if where else cause
        return InputError(self.path, cause, self.locate(where))


def is_json(path: Path) -> bool:
    """For input that may be JSON or tables. A pipe can be read only once, so it counts as JSON."""
    if is_workbook(path):
        return False
    if ".json" in map(str.lower, path.suffixes) or not path.is_file():
        return True
    return next(filter(None, map(str.strip, read_lines(path))), "").startswith("{")


def read_json(path: File) -> Document:
    path = Path(path)
    text = read_text(path)
    if not text.strip():
        raise InputError(path, "The file is empty.")
    return Document(path, _parse_json(path, text), lambda where: line_of(where, json_places(text)))


def read_json_lines(path: File) -> Iterator[Document]:
    """One document a line. Lines that are blank, or start with `#` or `//`, are skipped."""
    path = Path(path)
    for line, text in enumerate(read_lines(path), 1):
        if text.strip() == "[":
            raise InputError(
                path, "Expected one JSON object a line, with no list around them.", line
            )
        if text.strip() and not text.lstrip().startswith(("#", "//")):
            yield _json_line(path, text.rstrip(), line)


def read_toml(path: File) -> Document:
    path = Path(path)
    text = read_text(path)
    with _within_limits(path):
        try:
            data = tomllib.loads(text, parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            if not (found := _TOML_PLACE.fullmatch(str(error))):
                raise InputError(path, f"Not valid TOML: {error}.") from None
            line, column = int(found[2]), int(found[3])
            cause = f"Not valid TOML: {found[1]}.{_hint(text, line, column, 'TOML')}"
            raise InputError(path, cause, line, column) from None
    return Document(path, data, lambda where: line_of(where, toml_places(text)))


class _RepeatedKey(Exception):
    pass


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        raise _RepeatedKey
    return table


_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_unique)


def _json_line(path: Path, text: str, line: int) -> Document:
    return Document(path, _parse_json(path, text, line), lambda _: line)


def _parse_json(path: Path, text: str, first_line: int = 1) -> Any:
    with _within_limits(path, None if "\n" in text else first_line):
        try:
            return _DECODER.decode(text)
        except json.JSONDecodeError as error:
            what = error.msg.removesuffix(" at").removesuffix(" starting")
            cause = f"Not valid JSON: {what}.{_hint(text, error.lineno, error.colno, 'JSON')}"
            raise InputError(path, cause, first_line + error.lineno - 1, error.colno) from None
        except _RepeatedKey:
            key, line = _first_repeat(text)
            raise InputError(path, f"{key} appears twice.", first_line + line - 1) from None


def _first_repeat(text: str) -> tuple[str, int]:
    seen = set()
    for where, line in json_places(text):
        if where in seen:
            return f"The key `{where[-1]}`", line
        seen.add(where)
    return "A key", 1  # One of the two is spelt with escapes.


@contextmanager
def _within_limits(path: Path, line: int | None = None) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except RecursionError:
        raise InputError(path, "The data is nested too deeply.", line) from None
    except (ValueError, ArithmeticError):
        raise InputError(path, "A number is out of range.", line) from None


def _hint(text: str, line: int, column: int, wanted: str) -> str:
    """The usual causes of a syntax error that the eye misses."""
    if other := text_kind(text, wanted):
        return other
    near = text.split("\n")[line - 1][max(column - 3, 0) : column + 2]
    if any(quote in near for quote in "“”„‘’"):
        return " Use straight quotation marks."
    if "\u00a0" in near:
        return " There is a no-break space here."
    if _DECIMAL_COMMA.search(near):
        return " A number has a decimal point, and no comma."
    return ""
