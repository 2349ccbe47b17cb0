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
    "none",
]


class FeedRow(NamedTuple):
    """One event at the venue, at `time` in seconds. `side` is that of the resting order.

    Rows that share a `sequence` number are one step of the venue's book. LOBSTER has none.
    """

    line: int
    time: float
    sequence: int | None
    action: Action
    order: int = 0
    side: Side = "buy"
    price: Number = ZERO
    qty: int = 0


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
    return size
