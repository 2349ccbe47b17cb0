"""Tells the vendors' files apart by their columns."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from walras.files.errors import InputError
from walras.files.feeds import databento, lobster
from walras.files.feeds.records import FeedRow, VenueBook
from walras.files.tables import read_rows
from walras.files.text import Progress


def read_feed(
    path: Path, symbol: str | None = None, progress: Progress | None = None
) -> Iterator[FeedRow]:
    """LOBSTER messages or Databento MBO, as they stream. `symbol` picks one of Databento's."""
    layouts = lobster.MESSAGES, databento.ORDERS, databento.BOOKS
    tables = groupby(read_rows(path, *layouts, progress=progress), lambda row: row.table.layout)
    row = None
    for layout, rows in tables:
        if layout is databento.BOOKS:
            raise InputError(path, "This is Databento's book (MBP). A feed is its orders (MBO).")
        is_lobster = layout is lobster.MESSAGES
        for row in lobster.messages(rows) if is_lobster else databento.orders(rows, symbol):
            yield row
    if row is None:
        raise _no_rows(path, symbol)


def read_venue_books(
    path: Path, symbol: str | None = None, progress: Progress | None = None
) -> Iterator[VenueBook]:
    """A LOBSTER order-book file or Databento MBP, as it streams."""
    layouts = lobster.BOOKS, databento.BOOKS
    tables = groupby(read_rows(path, *layouts, progress=progress), lambda row: row.table.layout)
    book = None
    for layout, rows in tables:
        for book in (
            lobster.books(rows) if layout is lobster.BOOKS else databento.books(rows, symbol)
        ):
            yield book
    if book is None:
        raise _no_rows(path, symbol)


def _no_rows(path: Path, symbol: str | None) -> InputError:
    return InputError(path, f"No row has the symbol {symbol!r}." if symbol else "It has no rows.")
