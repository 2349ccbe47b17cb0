"""Puts each of a venue's trades on the tape once, however many rows tell of it. Pure."""

from collections import Counter
from dataclasses import dataclass, field

from walras.files.feeds.messages import CROSS, EXECUTE, FILL, TRADE, Message
from walras.files.feeds.standing import Standing, StandingOrders


@dataclass(slots=True)
class Trade:
    """A print, and the fills of resting orders that make it up. `side` is theirs."""

    line: int
    side: int
    price: int
    qty: int
    is_auction: bool = False
    fills: list[Message] = field(default_factory=list)


def trades_in(rows: list[Message]) -> list[Trade]:
    """The trades that one event's prints and fills tell of."""
    trades: list[Trade] = []
    current, aggressor = None, None
    for row in rows:
        line, _, _, action, order, side, price, qty, _ = row
        if action == FILL and current:
            if order != aggressor or (side and side == current.side):
                current.fills.append(row)
        elif action in (FILL, EXECUTE):
            trades.append(Trade(line, side, price, qty, fills=[row]))
        else:
            trades.append(Trade(line, side, price, qty, action == CROSS))
            current, aggressor = (trades[-1], order or None) if action == TRADE else (None, None)
    return trades


class Trading:
    """Plays trades into a book. In a `shallow` file, one also shows that better orders had left."""

    def __init__(self, book: StandingOrders, skipped: Counter[str], shallow: bool) -> None:
        self.filled: dict[int, int] = {}
        """By order, the shares that have traded and that the venue has yet to take off."""
        self._book, self._skipped, self._shallow = book, skipped, shallow
        self._last_price, self._last_side = 0, -1

    def play(self, trade: Trade, time: float) -> None:
        book = self._book
        if not trade.qty and not trade.fills:
            self._skipped["no_change"] += 1
            return
        named = [book.by_id.get(fill[4]) for fill in trade.fills]
        sides = {order.side for order in named if order}
        is_auction = trade.is_auction or (not trade.side and len(sides) == 2)
        book.venue_halted = False
        if book.halted and trade.side and not is_auction:
            book.try_to_resume(time, trade.line)
        is_auction = is_auction or book.halted
        unseen = trade.qty
        for fill in trade.fills:
            unseen -= self._fill(fill, is_auction)
        side = trade.side or next(iter(sides), 0)
        price = trade.price or next((order.price for order in named if order), 0)
        if unseen > 0 and (price or not trade.fills):
            book.print(0 if is_auction else side or self._side_at(price), price, unseen, trade.line)
        self._last_price, self._last_side = price, side or self._last_side

    def _fill(self, fill: Message, is_auction: bool) -> int:
        """Take a fill off its order. Says how much of it is now on the tape as a trade."""
        book, (line, _, _, action, venue_id, side, price, qty, _) = self._book, fill
        order, done, shown = book.by_id.get(venue_id), 0, 0
        if order is None:
            self._skipped["unknown_order"] += 1
        if self._shallow and side and not is_auction:
            book.drop_stale(side, side * price, line)
        for each in filter(None, [order, *self._stand_ins(order, side, price, qty)]):
            lots = min(qty - done, each.lots)
            done += lots
            if is_auction or (price and price != each.price):
                book.cut(each, lots, line)
            else:
                book.execute(each, lots, line)
                shown += lots
        if action == FILL and order:
            self.filled[venue_id] = self.filled.get(venue_id, 0) + done
        return shown

    def _stand_ins(self, order: Standing | None, side: int, price: int, qty: int) -> list[Standing]:
        """The shares that a book file showed at a price, if the file's own order lacks them."""
        if not side or (order and order.lots >= qty):
            return []
        return [each for each in self._book.queues[side].get(side * price, ()) if each.id is None]

    def _side_at(self, price: int) -> int:
        """Where the unseen order stood: by the midpoint, else by the last trade (Lee and Ready)."""
        bids, offers = self._book.ranks[1], self._book.ranks[-1]
        above = 2 * price - (bids[-1] - offers[-1]) if bids and offers else 0
        if not above and self._last_price:
            above = price - self._last_price
        if above:
            self._last_side = -1 if above > 0 else 1
        return self._last_side
