"""A venue's rows as whole numbers, which can be put aside in a file and gone through again."""

from collections.abc import Callable
from typing import get_args

from walras.files.feeds.records import Action, FeedRow
from walras.protocol import Number

Message = tuple[int, float, int, int, int, int, int, int, int]
"""The values of `FIELDS`."""

FIELDS = [
    ("line", "i8"),
    ("time", "f8"),
    ("sequence", "i8"),
    ("action", "i1"),
    ("order", "u8"),
    ("side", "i1"),  # 1 to buy, -1 to sell, 0 if unknown.
    ("price", "i8"),
    ("qty", "i8"),
    ("place", "i1"),
]
NO_SEQUENCE = -1

CODES: dict[str, int] = {action: code for code, action in enumerate(get_args(Action))}
ADD, REDUCE, DELETE, MODIFY = CODES["add"], CODES["reduce"], CODES["delete"], CODES["modify"]
EXECUTE, FILL, TRADE = CODES["execute"], CODES["fill"], CODES["trade"]
HIDDEN, CROSS, CLEAR = CODES["hidden_execution"], CODES["cross"], CODES["clear"]
HALT, RESUME, DEFINITION = CODES["halt"], CODES["resume"], CODES["definition"]

_SIGNS = {"buy": 1, "sell": -1, None: 0}
_LARGEST_ID = 2**64 - 1


def message(row: FeedRow, units: Callable[[Number], int]) -> Message:
    """`units` turns a price into a whole number."""
    line, time, sequence, action, order, side, price, qty = row
    return (
        line,
        time,
        NO_SEQUENCE if sequence is None else sequence,
        CODES[action],
        order & _LARGEST_ID,
        _SIGNS[side],
        units(price),
        qty,
        row.place,
    )
