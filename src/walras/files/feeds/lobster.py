"""LOBSTER's message and order-book files."""

from collections.abc import Iterable, Iterator

from walras.files.feeds.records import Action, FeedRow, VenueBook, size_of
from walras.files.rows import Layout, Row
from walras.protocol import Grid, Number, Side
from walras.protocol.book import Levels

MAX_LEVELS = 200

MESSAGES = Layout(
    "LOBSTER messages",
    required=["time", "type", "order_id", "size", "price", "direction"],
    optional=["participant"],
    aliases={
        "time": ["timestamp", "seconds"],
        "type": ["event", "event_type"],
        "order_id": ["id", "order"],
        "size": ["qty", "quantity", "shares", "volume"],
        "direction": ["side"],
        "participant": ["mpid"],
    },
    headless=True,
)

_LEVEL = ["ask_price", "ask_size", "bid_price", "bid_size"]
_COLUMNS = [f"{name}_{level}" for level in range(1, MAX_LEVELS + 1) for name in _LEVEL]
_SYNONYMS = {"price": ("price", "px", ""), "size": ("size", "volume", "qty", "quantity", "sz")}


def _spellings(column: str) -> list[str]:
    """LOBSTER's files have no header, so each user makes one up."""
    side, what, level = column.split("_")
    names = [f"{side}_{word}" for word in _SYNONYMS[what]]
    numbered = [f"{name}_{level}" for name in names] + [f"{side}_{level}_{what}"]
    return numbered + (names + [f"best_{name}" for name in names] if level == "1" else [])


BOOKS = Layout(
    "a LOBSTER order book",
    required=_COLUMNS[:4],
    optional=_COLUMNS[4:],
    aliases={column: _spellings(column) for column in _COLUMNS},
    headless=True,
)

ACTIONS: dict[int, Action] = {
    1: "add",
    2: "reduce",
    3: "delete",
    4: "execute",
    5: "hidden_execution",
    6: "cross",
    7: "halt",
}
HIDDEN, CROSS, HALT = 5, 6, 7
TRADING_RESUMES = 1  # A halt's row has the price -1, and 0 where only quoting resumes.
_DOLLARS = Grid(Number("0.0001")).numbers
NO_PRICE = 9_999_999_999


def messages(rows: Iterable[Row]) -> Iterator[FeedRow]:
    for row in rows:
        time, kind = float(row.number("time")), row.integer("type")
        if kind not in ACTIONS:
            raise row.error(f"A LOBSTER event has a type from 1 to 7, got {kind}.", "type")
        if kind == HALT:
            resumes = row.get("price") and row.integer("price") == TRADING_RESUMES
            yield FeedRow(row.line, time, None, "resume" if resumes else "halt")
            continue
        order = row.integer("order_id") if kind < HIDDEN else 0
        has_no_side = kind == CROSS or (kind == HIDDEN and row.get("direction") in ("", "0"))
        side = None if has_no_side else _direction(row)
        price, size = _DOLLARS[row.integer("price")], size_of(row, "size")
        yield FeedRow(row.line, time, None, ACTIONS[kind], order, side, price, size)


def books(rows: Iterable[Row]) -> Iterator[VenueBook]:
    for row in rows:
        columns = min(len(row.cells), len(row.table.positions))
        depth, rest = divmod(columns, len(_LEVEL))
        if rest:
            raise row.error(f"A LOBSTER order book has 4 columns a level, and this has {columns}.")
        bids, asks = _levels(row, "bid", depth), _levels(row, "ask", depth)
        yield VenueBook(row.line, 0.0, None, depth, bids, asks)


def _direction(row: Row) -> Side:
    if row.text("direction").isalpha():
        return row.side("direction")
    if (sign := row.integer("direction")) not in (1, -1):
        raise row.error(f"A direction is 1 to buy or -1 to sell, got {sign}.", "direction")
    return "buy" if sign == 1 else "sell"


def _levels(row: Row, side: str, depth: int) -> Levels:
    levels = []
    for level in range(1, depth + 1):
        price, size = row.integer(f"{side}_price_{level}"), size_of(row, f"{side}_size_{level}")
        if size and abs(price) != NO_PRICE:
            levels.append((_DOLLARS[price], Number(size)))
    return levels
