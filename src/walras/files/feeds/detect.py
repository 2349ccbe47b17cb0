"""Tells the vendors' files apart: by their first bytes, or else by their columns."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Literal, TypeVar

from walras.files.errors import InputError
from walras.files.feeds import databento, itch, lobster
from walras.files.feeds.records import FeedRow, VenueBook
from walras.files.packed import File, members, open_bytes
from walras.files.tables import read_rows
from walras.files.text import Progress
from walras.protocol.words import quoted

T = TypeVar("T")
Role = Literal["feed", "book"]

SAMPLE = Path(__file__).with_name("generated_by_walras.zip")

_NAMED: dict[Role, tuple[str, ...]] = {
    "feed": ("message", "mbo", "itch"),
    "book": ("orderbook", "mbp"),
}


def read_feed(
    path: File, symbol: str | None = None, progress: Progress | None = None
) -> Iterator[FeedRow]:
    """LOBSTER messages, Databento MBO or ITCH, as they stream. `symbol` picks an instrument."""
    path = unzipped(Path(path), "feed", symbol)
    match encoding(path):
        case "dbn":
            from walras.files.feeds import dbn

            rows = dbn.orders(path, symbol, progress)
        case "itch":
            rows = itch.orders(path, symbol, progress)
        case _:
            rows = _text_orders(path, symbol, progress)
    yield from _some(rows, path, symbol)


def read_venue_books(
    path: File, symbol: str | None = None, progress: Progress | None = None
) -> Iterator[VenueBook]:
    """A LOBSTER order-book file or Databento MBP, as it streams."""
    path = unzipped(Path(path), "book", symbol)
    match encoding(path):
        case "dbn":
            from walras.files.feeds import dbn

            books = dbn.books(path, symbol, progress)
        case "itch":
            raise InputError(path, "This is ITCH, which holds orders and no book.")
        case _:
            books = _text_books(path, symbol, progress)
    yield from _some(books, path, symbol)


def unzipped(path: Path, role: Role, symbol: str | None) -> Path:
    """The file in a zip archive that plays this role. Any other file stands for itself.

    Where no file has that name, `sample` is the recording that comes with Walras.
    """
    if path == Path("sample") and not path.is_file():
        path = SAMPLE
    if (files := members(path)) is None:
        return path
    fits = [each for each in files if any(word in each.name.lower() for word in _NAMED[role])]
    fits = [each for each in fits if "readme" not in each.name.lower()] or files
    if symbol and len(fits) > 1:
        fits = [each for each in fits if each.name.lower().startswith(f"{symbol.lower()}_")] or fits
    if not fits:
        raise InputError(path, "The archive is empty.")
    if len(fits) > 1:
        cause = f"{len(fits)} of its files could be the {role}. Name one, such as {fits[0]}."
        raise InputError(path, cause)
    return fits[0]


def encoding(path: Path) -> Literal["dbn", "itch", "text", "pipe"]:
    """A pipe cannot be looked at first, and is read as text."""
    if path.is_fifo() or path.is_char_device():
        return "pipe"
    with open_bytes(path) as (data, _):
        start = data.read(4)
    if start[:3] == b"DBN" and start[3:] < b"\t":  # Its version.
        return "dbn"
    return "itch" if itch.is_itch(start) else "text"


def _text_orders(path: Path, symbol: str | None, progress: Progress | None) -> Iterator[FeedRow]:
    layouts = lobster.MESSAGES, databento.ORDERS, databento.BOOKS
    tables = groupby(read_rows(path, *layouts, progress=progress), lambda row: row.table.layout)
    for layout, rows in tables:
        if layout is databento.BOOKS:
            raise InputError(path, "This is Databento's book (MBP). A feed is its orders (MBO).")
        is_lobster = layout is lobster.MESSAGES
        yield from lobster.messages(rows) if is_lobster else databento.orders(rows, symbol)


def _text_books(path: Path, symbol: str | None, progress: Progress | None) -> Iterator[VenueBook]:
    layouts = lobster.BOOKS, databento.BOOKS
    tables = groupby(read_rows(path, *layouts, progress=progress), lambda row: row.table.layout)
    for layout, rows in tables:
        yield from lobster.books(rows) if layout is lobster.BOOKS else databento.books(rows, symbol)


def _some(rows: Iterator[T], path: Path, symbol: str | None) -> Iterator[T]:
    if (first := next(rows, None)) is None:
        cause = f"No row has the symbol {quoted(symbol)}." if symbol else "It has no rows."
        raise InputError(path, cause)
    yield first
    yield from rows
