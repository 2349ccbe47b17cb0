"""What the vendors' files have in common."""

from typing import Literal, NamedTuple

from walras.files.rows import Row
from walras.protocol import ZERO, Number, Side
from walras.protocol.book import Levels

Action = Literal[
    "add",
    "reduce",  # Takes `qty` off an order.
    "delete",
    "modify",  # Gives an order a new `price` and `qty`.
    "execute",  # Trades `qty` of an order, and takes it off.
    "fill",  # Trades `qty` of an order. A later row takes it off.
    "clear",
    # The rest leave the book as it is.
    "trade",
    "hidden_execution",
    "cross",
    "halt",
    "resume",
    "definition",  # Gives the tick as its `price`.
    "none",
]

NANO = Number("1e-9")
"""The unit of every price on its way to a tape."""

MAX_SIZE = 10**12
MAX_PRICE = 9 * 10**9
"""In billionths it fits 64 bits."""

MID_PACKET, END_OF_PACKET, END_OF_EVENT = range(3)
"""Where a row stands. A venue's book is whole only at the end of an event, which may fill several
packets, each with a sequence number of its own."""


class FeedRow(NamedTuple):
    """One event at the venue, at `time` in seconds. `side` is that of the resting order.

    A trade may have no `side`, and its `order` is the aggressor, if the venue names it.
    Rows that share a `sequence` number are one step of the venue's book. LOBSTER has none.
    """

    line: int
    time: float
    sequence: int | None
    action: Action
    order: int = 0
    side: Side | None = "buy"
    price: Number = ZERO
    qty: int = 0

    @property
    def place(self) -> int:
        """Whether the row ends an event. It is no field, since programs unpack rows."""
        return END_OF_EVENT


class _MidPacket(FeedRow):
    __slots__ = ()
    place = MID_PACKET


class _EndOfPacket(FeedRow):
    __slots__ = ()
    place = END_OF_PACKET


ROW_AT: tuple[type[FeedRow], ...] = (_MidPacket, _EndOfPacket, FeedRow)
"""The class of row for each place."""


class VenueBook(NamedTuple):
    """The venue's best `depth` levels after a step, best first. Empty levels are left out."""

    line: int
    time: float
    sequence: int | None
    depth: int
    bids: Levels
    asks: Levels


def size_of(row: Row, column: str) -> int:
    size = row.integer(column)
    if size < 0:
        raise row.error(f"A size cannot be negative, got {size}.", column)
    if size > MAX_SIZE:
        raise row.error(f"A size is at most {MAX_SIZE:,}, got {size}.", column)
    return size
