"""A recording as a tape: columns, in the order in which a matcher can take them.

The readers in `files.feeds` end here, and the player in `kernel` starts here.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from walras.protocol.numbers import Number

NOTHING = 0
"""An event of the venue that needs no command."""
ADD = 1
"""A new `order` on `side`, for `lots` at `price`."""
REDUCE = 2
"""`order` shrinks by `lots`, and keeps its place."""
DELETE = 3
"""`order` leaves."""
MOVE = 4
"""`order` goes to the back of the queue at `price`, and grows by `lots`, which may be zero."""
EXECUTE = 5
"""`lots` of `order`, which rests on `side`, trade at its `price` and leave."""
HIDDEN = 6
"""`lots` trade with an unseen order on `side`."""
CROSS = 7
"""`lots` trade with no aggressor, as in an auction."""
HALT = 8
"""Trading stops. Until `RESUME`, orders only shrink and leave."""
RESUME = 9

FRACTIONS = 1_000_000
"""Of a tick. A hidden trade or an auction may have a price between two ticks."""

ROW = np.dtype(
    [
        ("time", "f8"),  # The recording's own, in seconds. It never goes back.
        ("order", "i8"),  # Numbered from 1, and never used again.
        ("price", "i8"),  # In ticks, rounded down.
        ("lots", "i8"),
        ("line", "i8"),  # The line or record of the file that caused it.
        ("fraction", "i4"),  # What the rounding left out, in `FRACTIONS`.
        ("kind", "i1"),
        ("side", "i1"),  # 1 to buy, -1 to sell.
        ("last", "?"),  # It ends one of the venue's events, after which its book is valid.
    ],
    align=True,
)


@dataclass
class RecordedTape:
    """`rows` are `ROW`s. After each of them the recorded orders do not cross.

    `expected` has an entry for each row that is `last`: the venue's levels after that event, best
    first, as bid price, bid lots, ask price and ask lots. An empty level has no lots, and -1 lots
    mean that the event is not to be judged. `corrections` counts the rows that a book file added.
    """

    rows: NDArray[np.void]
    tick: Number
    messages: int
    symbol: str | None = None
    expected: NDArray[np.int64] | None = None
    corrections: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    inferred: int = 0
    """The orders that the file names but never adds, and that the tape adds for it."""
    stale: int = 0
    """The orders that the file never deletes, and that left when the market went through them."""
