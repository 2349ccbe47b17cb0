"""From a venue's events to the commands that cause them again. Pure."""

from collections import Counter
from dataclasses import dataclass

from walras.files.feeds import FeedRow
from walras.protocol import (
    OPPOSITE,
    Amend,
    Cancel,
    CancelAll,
    Command,
    Grid,
    Number,
    Order,
    Side,
)

_SHARES = Grid(Number(1)).numbers


@dataclass(slots=True)
class _Resting:
    id: str
    side: Side
    price: Number
    qty: int


class Translator:
    """Follows the venue's open orders, since its rows give changes and commands give totals.

    An execution becomes an opposing IOC order, so that the market picks whom it trades with.
    An order's id is `prefix` and the line that added it, since a venue may use an id again.
    """

    def __init__(self, market: str, prefix: str = "") -> None:
        self.market, self.prefix = market, prefix
        self.skipped: Counter[str] = Counter()
        """The rows that needed no command, by reason."""
        self._orders: dict[int, _Resting] = {}
        self._filled: dict[int, int] = {}  # Traded, and yet to be taken off by the venue.

    def commands(self, row: FeedRow) -> list[Command]:
        match row.action:
            case "add":
                return self._add(row)
            case "modify":
                return self._modify(row)
            case "clear":
                self._orders.clear()
                self._filled.clear()
                return [CancelAll(self.market)]
            case "reduce" | "delete" | "execute" | "fill":
                return self._take_off(row)
        return self._skip(row.action)

    def _add(self, row: FeedRow) -> list[Command]:
        commands = self._cancel(row.order) if row.order in self._orders else []
        if not row.qty:
            return commands or self._skip("no_change")
        order = _Resting(f"{self.prefix}{row.line}", row.side, row.price, row.qty)
        self._orders[row.order] = order
        return [*commands, Order(self.market, order.id, row.side, _SHARES[row.qty], row.price)]

    def _modify(self, row: FeedRow) -> list[Command]:
        self._filled.pop(row.order, None)
        order = self._orders.get(row.order)
        if order is None or order.side != row.side or not row.qty:
            return self._add(row)
        if (order.price, order.qty) == (row.price, row.qty):
            return self._skip("no_change")
        order.price, order.qty = row.price, row.qty
        return [Amend(self.market, order.id, row.price, _SHARES[row.qty])]

    def _take_off(self, row: FeedRow) -> list[Command]:
        qty = row.qty
        if row.action == "reduce" and (filled := self._filled.pop(row.order, 0)):
            if filled > qty:
                self._filled[row.order] = filled - qty
            if (qty := qty - filled) <= 0:
                return self._skip("no_change")
        order = self._orders.get(row.order)
        if order is None:
            return self._skip("unknown_order")
        if row.action == "delete" or (row.action == "reduce" and qty >= order.qty):
            return self._cancel(row.order)
        # What an iceberg trades beyond its displayed size was never in the book.
        if not (qty := min(qty, order.qty)):
            return self._skip("no_change")
        order.qty -= qty
        if row.action == "reduce":
            return [Amend(self.market, order.id, qty=_SHARES[order.qty])]
        if row.action == "fill":
            self._filled[row.order] = self._filled.get(row.order, 0) + qty
        if not order.qty:
            del self._orders[row.order]
        taker = f"{self.prefix}{row.line}"
        return [Order(self.market, taker, OPPOSITE[order.side], _SHARES[qty], order.price, "ioc")]

    def _cancel(self, venue_id: int) -> list[Command]:
        return [Cancel(self.market, self._orders.pop(venue_id).id)]

    def _skip(self, reason: str) -> list[Command]:
        self.skipped[reason] += 1
        return []
