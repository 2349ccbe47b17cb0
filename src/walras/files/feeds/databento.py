"""Databento's CSV: market by order (MBO), and market by price (MBP-1, MBP-10)."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import groupby

from walras.files.feeds.records import Action, FeedRow, VenueBook, size_of
from walras.files.rows import Layout, Row
from walras.protocol import Number
from walras.protocol.book import Levels
from walras.protocol.words import quoted

MAX_LEVELS = 10

_SOURCE = ["symbol", "instrument_id", "publisher_id"]
ORDERS = Layout(
    "Databento MBO",
    required=["ts_event", "action", "side", "price", "size", "order_id"],
    optional=["ts_recv", "sequence", "flags", *_SOURCE],
)

_LEVEL = ["bid_px", "bid_sz", "ask_px", "ask_sz"]
_COLUMNS = [f"{name}_{level:02}" for level in range(MAX_LEVELS) for name in _LEVEL]
BOOKS = Layout(
    "Databento MBP",
    required=["ts_event", "sequence", *_COLUMNS[:4]],
    optional=[*_COLUMNS[4:], "action", "side", "price", "size", "flags", "ts_recv", *_SOURCE],
)

_ACTIONS: dict[str, Action] = {
    **dict.fromkeys(("a", "add"), "add"),
    **dict.fromkeys(("c", "cancel"), "reduce"),
    **dict.fromkeys(("m", "modify"), "modify"),
    **dict.fromkeys(("f", "fill"), "fill"),
    **dict.fromkeys(("r", "clear"), "clear"),
    **dict.fromkeys(("t", "trade"), "trade"),
    **dict.fromkeys(("n", "none"), "none"),
}
_TOP_OF_BOOK_FLAG = 64
_NO_PRICE = 2**63 - 1
_NANO = Number("1e-9")
_LEAST_FIXED_POINT = 1_000_000


class _Prices:
    """A file has decimal prices, or whole billionths. Its first price shows which."""

    def __init__(self) -> None:
        self._fixed_point: bool | None = None

    def read(self, row: Row, column: str) -> Number | None:
        if not row.get(column):
            return None
        price = row.number(column)
        if price == _NO_PRICE:
            return None
        if self._fixed_point is None and price:
            self._fixed_point = abs(price) >= _LEAST_FIXED_POINT and price == int(price)
        return _NANO * row.integer(column) if self._fixed_point else price


def orders(rows: Iterable[Row], symbol: str | None) -> Iterator[FeedRow]:
    prices = _Prices()
    for row in _one_book(rows, symbol):
        time = _seconds(row, "ts_recv" if row.get("ts_recv") else "ts_event")
        sequence = row.integer("sequence") if row.get("sequence") else None
        action = row.choice("action", _ACTIONS)
        if row.get("flags") and row.integer("flags") & _TOP_OF_BOOK_FLAG:
            raise row.error("The row is a top-of-book quote, not an order.", "flags")
        if action in ("clear", "trade", "none"):
            yield FeedRow(row.line, time, sequence, action)
            continue
        order, size = row.integer("order_id"), size_of(row, "size")
        if action in ("reduce", "fill"):
            yield FeedRow(row.line, time, sequence, action, order, qty=size)
        elif (price := prices.read(row, "price")) is None:
            raise row.error("An order needs a price.", "price")
        else:
            yield FeedRow(row.line, time, sequence, action, order, row.side("side"), price, size)


def books(rows: Iterable[Row], symbol: str | None) -> Iterator[VenueBook]:
    """The book at the end of each sequence number."""
    prices = _Prices()
    for sequence, group in groupby(_one_book(rows, symbol), lambda row: row.integer("sequence")):
        *_, row = group
        depth = sum(column in row.table.positions for column in _COLUMNS[:: len(_LEVEL)])
        bids, asks = _levels(row, "bid", depth, prices), _levels(row, "ask", depth, prices)
        yield VenueBook(row.line, _seconds(row, "ts_event"), sequence, depth, bids, asks)


def _levels(row: Row, side: str, depth: int, prices: _Prices) -> Levels:
    levels = []
    for level in range(depth):
        size = size_of(row, f"{side}_sz_{level:02}")
        if size and (price := prices.read(row, f"{side}_px_{level:02}")) is not None:
            levels.append((price, Number(size)))
    return levels


def _one_book(rows: Iterable[Row], symbol: str | None) -> Iterator[Row]:
    """The rows of one instrument at one venue, since a mixture would make a book of nonsense."""
    first = None
    for row in rows:
        names = row.get("symbol"), row.get("instrument_id")
        if symbol and symbol.casefold() not in map(str.casefold, names):
            continue
        first = first or row
        # An instrument's number may change from day to day, and its symbol does not.
        for column in ("symbol" if names[0] else "instrument_id", "publisher_id"):
            if (here := row.get(column)) and here.casefold() != first.get(column).casefold():
                remedy = "Keep one venue." if column == "publisher_id" else "Pick one: --symbol."
                both = f"{quoted(first.get(column))} and {quoted(here)}"
                raise row.error(f"The file mixes {both}. {remedy}", column)
        yield row


def _seconds(row: Row, column: str) -> float:
    cell = row.text(column)
    if ":" not in cell:
        return row.integer(column) / 1e9
    try:
        moment = datetime.fromisoformat(cell.upper())
    except ValueError:
        cause = f"Expected an ISO 8601 time or Unix nanoseconds, got {quoted(cell)}."
        raise row.error(cause, column) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
