"""A feed's or a book's file as arrays, with prices in billionths, a chunk at a time."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from walras.files.errors import InputError
from walras.files.feeds import lobster
from walras.files.feeds.detect import encoding, read_feed, read_venue_books
from walras.files.feeds.messages import CODES, FIELDS, NO_SEQUENCE, RESUME, message
from walras.files.feeds.records import END_OF_EVENT, MAX_PRICE, MAX_SIZE, NANO, FeedRow, VenueBook
from walras.files.feeds.spill import CHUNK_ROWS
from walras.files.rows import Layout
from walras.files.tables import read_rows
from walras.files.text import Progress, read_lines
from walras.protocol import Number
from walras.protocol.memo import Memo

T = TypeVar("T")

MESSAGE = np.dtype(FIELDS)
STAMP = np.dtype([("time", "f8"), ("sequence", "i8")])

_LOBSTER_UNIT = 100_000
_LOBSTER_ROW = np.dtype(
    [("time", "f8"), *((name, "i8") for name in lobster.MESSAGES.required[1:])],
)
_LOBSTER_CODES = np.array([0, *(CODES[action] for action in lobster.ACTIONS.values())], np.int8)


class _NotPlainError(Exception):
    """The file needs the reader that takes it cell by cell, and can say what is wrong."""


def message_chunks(
    path: Path, symbol: str | None, progress: Progress | None
) -> Iterator[NDArray[np.void]]:
    done = 0
    try:
        for first_line, table in _plain(path, lobster.MESSAGES, _LOBSTER_ROW, progress):
            yield _messages(first_line, table)
            done += len(table)
        return
    except _NotPlainError:
        pass

    def whole(row: FeedRow) -> Any:
        try:
            return message(row, _billionths.__getitem__)
        except ValueError as error:
            raise InputError(path, str(error), row.line) from None

    for rows in _batches(map(whole, islice(read_feed(path, symbol, progress), done, None))):
        yield np.array(rows, MESSAGE)


def book_chunks(
    path: Path, symbol: str | None
) -> Iterator[tuple[NDArray[np.void], NDArray[np.int64]]]:
    """Each book's `STAMP`, and its levels: a bid's price and size, then an offer's."""
    done, depth = 0, None
    try:
        for _, table in _plain(path, lobster.BOOKS, np.dtype(np.int64), None):
            levels = _levels(table, depth)
            yield np.full(len(levels), np.array((0, NO_SEQUENCE), STAMP)), levels
            done, depth = done + len(levels), levels.shape[1]
        return
    except _NotPlainError:
        pass
    for books in _batches(islice(read_venue_books(path, symbol), done, None)):
        depth = depth or books[0].depth
        stamps = [(b.time, NO_SEQUENCE if b.sequence is None else b.sequence) for b in books]
        yield np.array(stamps, STAMP), np.array([_row(path, book, depth) for book in books])


def _in_billionths(price: Number) -> int:
    if abs(price) > MAX_PRICE:
        raise ValueError(f"A price is at most {MAX_PRICE:,}, got {price}.")
    return round(price / NANO)  # More digits than nine are a float's noise.


_billionths: dict[Number, int] = Memo(_in_billionths)


def _row(path: Path, book: VenueBook, depth: int) -> list[list[int]]:
    if book.depth != depth:
        cause = f"The book has {book.depth} levels here, and {depth} in its first row."
        raise InputError(path, cause, book.line)
    levels = [[0, 0, 0, 0] for _ in range(depth)]
    try:
        for column, side in (0, book.bids), (2, book.asks):
            for level, (price, size) in zip(levels, side, strict=False):
                level[column : column + 2] = _billionths[price], int(size)
    except ValueError as error:
        raise InputError(path, str(error), book.line) from None
    return levels


def _batches(items: Iterable[T]) -> Iterator[list[T]]:
    source = iter(items)
    while batch := list(islice(source, CHUNK_ROWS)):
        yield batch


def _plain(
    path: Path, layout: Layout, dtype: np.dtype[Any], progress: Progress | None
) -> Iterator[tuple[int, NDArray[Any]]]:
    """A file as LOBSTER wrote it, parsed in bulk. Each chunk comes with its first line's number."""
    try:
        if encoding(path) != "text":
            raise _NotPlainError
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            first = next(read_rows(path, layout), None)
        if not first or said:
            raise _NotPlainError
        line, width = first.line, len(first.cells)
        if [first.table.positions.get(name) for name in layout.columns[:width]] != [*range(width)]:
            raise _NotPlainError
        if dtype.names and width > len(dtype.names):  # A participant, which is not read.
            dtype = np.dtype([*dtype.descr, ("participant", "U1")])
        for lines in _batches(islice(read_lines(path, progress), line - 1, None)):
            yield line, _parsed(lines, dtype)
            line += len(lines)
    except ValueError:
        raise _NotPlainError from None


def _parsed(lines: list[str], dtype: np.dtype[Any]) -> NDArray[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # An older NumPy would only warn as it rounded a price.
        try:
            table = np.loadtxt(lines, dtype, None, ",", ndmin=1 if dtype.names else 2)
        except Warning:
            raise _NotPlainError from None
    if any(map(str.strip, lines[len(table) :])):  # A blank line has put the rest out of step.
        raise _NotPlainError
    return table


def _messages(first_line: int, table: NDArray[np.void]) -> NDArray[np.void]:
    kind, side, size = table["type"], table["direction"], table["size"]
    is_sound = (kind >= 1) & (kind <= lobster.HALT) & (np.abs(side) == 1) & _is_size(size)
    is_sound &= _is_price(table["price"]) & np.isfinite(table["time"])
    if not is_sound.all():
        raise _NotPlainError
    rows = np.zeros(len(table), MESSAGE)
    rows["line"] = np.arange(first_line, first_line + len(table))
    rows["time"], rows["sequence"], rows["place"] = table["time"], NO_SEQUENCE, END_OF_EVENT
    rows["action"], rows["qty"] = _LOBSTER_CODES[kind], size
    rows["order"] = np.where(kind < lobster.HIDDEN, table["order_id"], 0)
    rows["side"] = np.where(kind == lobster.CROSS, 0, side)
    rows["price"] = table["price"] * _LOBSTER_UNIT
    rows["action"][(kind == lobster.HALT) & (table["price"] == lobster.TRADING_RESUMES)] = RESUME
    return rows


def _levels(table: NDArray[np.int64], depth: int | None) -> NDArray[np.int64]:
    if table.shape[1] % 4 or (depth and table.shape[1] != 4 * depth):
        raise _NotPlainError
    levels = table.reshape(len(table), -1, 4)[:, :, [2, 3, 0, 1]]
    prices, sizes = levels[:, :, 0::2], levels[:, :, 1::2]
    if not (_is_price(prices) & _is_size(sizes)).all():
        raise _NotPlainError
    sizes[np.abs(prices) == lobster.NO_PRICE] = 0
    prices *= np.where(sizes > 0, _LOBSTER_UNIT, 0)
    return levels


def _is_size(sizes: NDArray[np.int64]) -> NDArray[np.bool_]:
    return (sizes >= 0) & (sizes <= MAX_SIZE)


def _is_price(prices: NDArray[np.int64]) -> NDArray[np.bool_]:
    return (prices >= -lobster.NO_PRICE) & (prices <= lobster.NO_PRICE)
