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
BOOKS = Layout(
    "a LOBSTER order book",
    required=_COLUMNS[:4],
    optional=_COLUMNS[4:],
    aliases={f"{name}_1": [name] for name in _LEVEL},
    headless=True,
)

_ACTIONS: dict[int, Action] = {
    1: "add",
    2: "reduce",
    3: "delete",
    4: "execute",
    5: "hidden_execution",
    6: "cross",
    7: "halt",
}
_DOLLARS = Grid(Number("0.0001")).numbers
_NO_PRICE = 9_999_999_999


def messages(rows: Iterable[Row]) -> Iterator[FeedRow]:
    for row in rows:
        time, kind = float(row.number("time")), row.integer("type")
        if kind not in _ACTIONS:
            raise row.error(f"A LOBSTER event has a type from 1 to 7, got {kind}.", "type")
        if kind > 4:
            yield FeedRow(row.line, time, None, _ACTIONS[kind])
            continue
        order, side = row.integer("order_id"), _direction(row)
        price, size = _DOLLARS[row.integer("price")], size_of(row, "size")
        yield FeedRow(row.line, time, None, _ACTIONS[kind], order, side, price, size)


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
        if size and abs(price) != _NO_PRICE:
            levels.append((_DOLLARS[price], Number(size)))
    return levels
