"""Databento's CSV: market by order (MBO), and market by price (MBP-1, MBP-10)."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain, groupby, pairwise

from walras.files.feeds.records import (
    END_OF_EVENT,
    END_OF_PACKET,
    MID_PACKET,
    NANO,
    ROW_AT,
    Action,
    FeedRow,
    VenueBook,
    size_of,
)
from walras.files.rows import Layout, Row
from walras.protocol import OPPOSITE, ZERO, Number, Side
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

ACTIONS: dict[str, Action] = {
    **dict.fromkeys(("a", "add"), "add"),
    **dict.fromkeys(("c", "cancel"), "reduce"),
    **dict.fromkeys(("m", "modify"), "modify"),
    **dict.fromkeys(("f", "fill"), "fill"),
    **dict.fromkeys(("r", "clear"), "clear"),
    **dict.fromkeys(("t", "trade"), "trade"),
    **dict.fromkeys(("n", "none"), "none"),
}
_LAST_FLAG, TOP_OF_BOOK_FLAG, _SNAPSHOT_FLAG = 128, 64, 32
_NO_PRICE = 2**63 - 1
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
        return NANO * row.integer(column) if self._fixed_point else price


Marked = tuple[FeedRow, int | None, object]
"""A row, its flags if the file has any, and the venue's own time for it."""


def orders(rows: Iterable[Row], symbol: str | None) -> Iterator[FeedRow]:
    return placed(_marked(_one_book(_whole(rows), symbol)))


def placed(rows: Iterable[Marked]) -> Iterator[FeedRow]:
    """The rows, each with its place in the venue's event."""
    has_fills = False
    for this, following in pairwise(chain(rows, [None])):
        assert this is not None
        has_fills = has_fills or this[0].action == "fill"
        place = END_OF_EVENT if following is None else _place(this, following, has_fills)
        has_fills = has_fills and place != END_OF_EVENT
        yield this[0] if place == END_OF_EVENT else ROW_AT[place](*this[0])


def _place(this: Marked, following: Marked, has_fills: bool) -> int:
    (row, flags, stamp), (after, after_flags, after_stamp) = this, following
    same_packet = row.sequence == after.sequence
    if flags is not None and flags & _SNAPSHOT_FLAG:
        goes_on = (after_flags or 0) & _SNAPSHOT_FLAG and not flags & _LAST_FLAG
        return MID_PACKET if goes_on else END_OF_EVENT
    if stamp != after_stamp:
        return END_OF_EVENT
    # Some venues' files mark a trade, its fill and its cancel each as the last of its event.
    if same_packet and row.action in ("trade", "fill"):
        return MID_PACKET
    if flags is not None and flags & _LAST_FLAG:
        return END_OF_EVENT
    # What belongs with a trade may come in a later packet, up to the next trade.
    if after.action == "fill" or (has_fills and after.action != "trade"):
        return MID_PACKET
    return MID_PACKET if same_packet and row.sequence is not None else END_OF_PACKET


def _marked(rows: Iterable[Row]) -> Iterator[Marked]:
    prices = _Prices()
    for row in rows:
        time = _seconds(row, "ts_recv" if row.get("ts_recv") else "ts_event")
        sequence = row.integer("sequence") if row.get("sequence") else None
        action = row.choice("action", ACTIONS)
        flags = row.integer("flags") if row.get("flags") else None
        if flags and flags & TOP_OF_BOOK_FLAG:
            raise row.error("The row is a top-of-book quote, not an order.", "flags")
        is_bare = action in ("clear", "none") or (action == "trade" and not row.get("size"))
        terms = () if is_bare else _terms(row, action, prices)
        yield FeedRow(row.line, time, sequence, action, *terms), flags, row.get("ts_event")


def _terms(row: Row, action: Action, prices: _Prices) -> tuple[int, Side | None, Number, int]:
    order = row.integer("order_id") if action != "trade" or row.get("order_id") else 0
    price, size = prices.read(row, "price"), size_of(row, "size")
    if action in ("add", "modify"):
        if price is None:
            raise row.error("An order needs a price.", "price")
        return order, row.side("side"), price, size
    side = None if row.get("side").casefold() in ("", "n", "none") else row.side("side")
    if price is None:
        return order, None, ZERO, 0 if action == "trade" else size
    return order, OPPOSITE[side] if side and action == "trade" else side, price, size


def _whole(rows: Iterable[Row]) -> Iterator[Row]:
    """A file that is cut within its last line may end in half a number."""
    narrowest = None
    for row, following in pairwise(chain(rows, [None])):
        assert row is not None
        if following is None and narrowest and len(row.cells) < narrowest:
            raise row.error("The last row lacks cells that every other has. Is the file cut short?")
        narrowest = min(narrowest or len(row.cells), len(row.cells))
        yield row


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
