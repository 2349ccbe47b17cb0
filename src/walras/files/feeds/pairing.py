"""Finds the venue's book that goes with each row of its feed."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

from walras.files.errors import InputError
from walras.files.feeds.records import FeedRow, VenueBook


def align(
    rows: Iterable[FeedRow], books: Iterator[VenueBook], books_path: Path
) -> Iterator[tuple[FeedRow, VenueBook | None]]:
    """Pair rows with the venue's books: by sequence number if they have one, or else one to one."""
    book, paired = next(books, None), 0
    for row, following in pairwise(chain(rows, [None])):
        assert row is not None
        if book and (book.sequence is None) != (row.sequence is None):
            raise InputError(books_path, "Only one of this and the feed has sequence numbers.")
        if row.sequence is None and book is None:
            raise InputError(books_path, f"It ends after {paired:,} rows, and the feed goes on.")
        while book and _is_before(book, row):
            book = next(books, None)
        ends_step = row.sequence is None or following is None or following.sequence != row.sequence
        if book and ends_step and book.sequence == row.sequence:
            yield row, book
            book, paired = next(books, None), paired + 1
        else:
            yield row, None
    if not paired:
        raise InputError(books_path, "It has none of the feed's sequence numbers.")


def _is_before(book: VenueBook, row: FeedRow) -> bool:
    """Sequence numbers start again each day, so the time must agree."""
    return (book.sequence or 0) < (row.sequence or 0) and book.time <= row.time
