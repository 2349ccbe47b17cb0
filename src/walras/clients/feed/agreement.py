"""Setting our book beside the venue's. Pure."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

from msgspec import Struct

from walras.files import InputError
from walras.files.feeds import FeedRow, VenueBook
from walras.protocol import Book
from walras.protocol.book import Levels

Step = tuple[FeedRow, VenueBook | None]
"""A row, and the venue's book after it where the venue gives one."""


class Depth(Struct, frozen=True):
    bids: Levels
    asks: Levels


class Comparison(Struct, frozen=True):
    """Both books after the feed's `line`."""

    line: int
    ours: Depth
    venue: Depth


class Agreement(Struct):
    """Of `compared` books, how many had the venue's prices and sizes: at the best, and in all."""

    compared: int = 0
    best_level: int = 0
    all_levels: int = 0
    depth: int = 0
    first_difference: Comparison | None = None
    last: Comparison | None = None

    def compare(self, line: int, ours: Book, venue: VenueBook) -> None:
        bids, asks = ours.bids(venue.depth), ours.asks(venue.depth)
        self.last = Comparison(line, Depth(bids, asks), Depth(venue.bids, venue.asks))
        self.compared += 1
        self.depth = max(self.depth, venue.depth)
        self.best_level += bids[:1] == venue.bids[:1] and asks[:1] == venue.asks[:1]
        if self.last.ours == self.last.venue:
            self.all_levels += 1
        elif self.first_difference is None:
            self.first_difference = self.last


def align(rows: Iterable[FeedRow], books: Iterator[VenueBook], books_path: Path) -> Iterator[Step]:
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
