"""The kernel's state: tables of records, in whole ticks and lots, and a header that finds them."""

from typing import Any

import numpy as np

Record = Any
"""A row of a table, by reference. `state` is always the `HEADER`."""

BUY, SELL = 1, -1
NONE = -(2**63)
"""No price, or no id."""
END = -1
"""No row: the end of a linked list."""

MAX_LOTS = 2**36
"""Of one command, so that sums of them fit 64 bits. Larger ones are for the Python engine."""
MAX_COMMANDS_A_STEP = 1024

# Commands.
ORDER, AMEND, REDUCE, CANCEL, CANCEL_ALL, EXECUTE, ASK_QUEUE, HALT, RESUME, NOTE = range(10)
LOG_NEWS, LOG_FOREIGN = 10, 11  # Take a place in the log for an event that Python holds.
GTC, IOC, FOK, GTD = range(4)

# Events. The first four are public. The last two are none of the market's, and take no `seq`.
LEVEL, TRADE, STATUS, NEWS = range(4)
ACCEPTED, AMENDED, CANCELLED, FILL, REJECTED, PLACE, FOREIGN, TERMS, NOTED = range(4, 13)
REQUESTED, UNFILLED, KILLED, EXPIRED, EXECUTED = range(5)
HALTED, NOT_HALTED, UNKNOWN, DUPLICATE, TOO_MANY, WOULD_TRADE, LATE, MISNAMED, BAD_SIZE = range(9)
MARKET_FULL = 9
SOUND = -1

# What waits in the queue.
EXPIRY, WAKE, ARRIVAL = range(3)

# Why `advance` returned.
DONE, HEARD, FULL, COMMAND_DUE, BREATH, STUCK = range(6)


def _record(integers: str, reals: str = "") -> np.dtype[np.void]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype(fields, align=True)


MARKET = _record(
    "seq arrivals halted heard operator max_open least_price most_price most_lots "
    "open most_orders bids asks last volume stop_price trade status news",
    "value maker_fee taker_fee",
)
"""`bids` and `asks` count levels. `heard` has a bit for each public event that stops the kernel.
`trade`, `status` and `news` are the positions in the log of the newest of each."""

RUNG = _record("rank lots head tail")
"""One price. `rank` is the price, negated for offers. Each side is sorted with its best last."""

OPEN = _record(
    "trader id side price lots arrival post_only timer prev next older newer chain", "expires"
)
"""An order: in its price's queue, in its trader's list and in a chain of the hash table."""

BUCKET = _record("head")

TRADER = _record(
    "market heard position open oldest newest troop member last_id random", "cash latency"
)
"""One account in one market."""

TROOP = _record("step members_at member_size data_at data_rows data_size")
"""Members of a crowd that share a step function."""

COMMAND = _record(
    "kind trader id side price fraction lots more against tif post_only next", "expires"
)

ENTRY = _record("turn kind row", "time")

EVENT = np.dtype(
    [("t", "f8")]
    + [(name, "i8") for name in ("seq", "id", "price", "lots", "left")]
    + [(name, "i4") for name in ("market", "trader", "fraction")]
    + [(name, "i1") for name in ("kind", "side", "flag", "command")],
    align=True,
)
"""In a `LEVEL`, `left` is the size before it. In the other public events it is the position of
the one before of that kind. So a recent event can be undone, to show a market as it was."""

TABLES = {
    "markets": MARKET,
    "rungs": RUNG,
    "orders": OPEN,
    "buckets": BUCKET,
    "traders": TRADER,
    "troops": TROOP,
    "commands": COMMAND,
    "entries": ENTRY,
    "events": EVENT,
}

HEADER = _record(
    "logged forgotten batch heard hears_all mirrors width open free_order queued turn "
    "pending free_command first_out last_out due_command actor step_sent sent steps "
    + " ".join(f"{name}_at {name}_room" for name in TABLES),
    "now",
)
"""`logged` events are held, after `forgotten` others. `batch` is the position of the first that
Python has yet to be told of. With `mirrors` set, another engine matches and this one follows."""
