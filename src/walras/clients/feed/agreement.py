"""Setting our book beside the venue's. Pure."""

from msgspec import Struct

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
