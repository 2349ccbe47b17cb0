"""The rules of a replay: from a venue's rows, as they come, to the steps of a tape. Pure."""

from collections import Counter

from walras.files.feeds.messages import (
    ADD,
    CLEAR,
    CROSS,
    DELETE,
    EXECUTE,
    FILL,
    HALT,
    HIDDEN,
    MODIFY,
    NO_SEQUENCE,
    REDUCE,
    RESUME,
    TRADE,
    Message,
)
from walras.files.feeds.records import END_OF_EVENT, MID_PACKET
from walras.files.feeds.standing import Standing, StandingOrders
from walras.files.feeds.trades import Trading, trades_in

_TRADES = frozenset((EXECUTE, FILL, TRADE, HIDDEN, CROSS))


class Sequencer:
    """Holds rows until their event is whole, and then writes its steps to `book.steps`.

    A file with sequence numbers has every order, so one that crosses awaits an auction. In any
    other, outside a halt, it shows that the orders in its way have left unrecorded.
    """

    def __init__(self, *, shallow: bool = False, by_line: bool = False) -> None:
        self.book = StandingOrders(by_line=by_line)
        self.skipped: Counter[str] = Counter()
        """The rows that changed no order, by reason."""
        self.waiting: list[Message] = []
        self._trading = Trading(self.book, self.skipped, shallow)
        self._filled = self._trading.filled

    def take(self, row: Message) -> bool:
        """Says whether the row ends an event."""
        if self.waiting or row[8] != END_OF_EVENT:
            self.waiting.append(row)
            if row[8] == MID_PACKET or (row[8] != END_OF_EVENT and not self._is_whole()):
                return False
            event, self.waiting = self.waiting, []
            if len(event) > 1:
                self._play(event)
            else:
                self._apply(row)
        else:
            self._apply(row)
        if self.book.halted:
            self.book.try_to_resume(row[1], row[0])
        return True

    def infer(self, order: Standing, sequence: int) -> bool:
        """Add an order that no row adds, unless the book shows that it cannot have been there."""
        crosses = sequence != NO_SEQUENCE and self.book.crosses(order.side, order.price)
        if crosses or order.id in self.book.by_id:
            return False
        self._enter(order, sequence)
        return True

    def _enter(self, order: Standing, sequence: int) -> None:
        book = self.book
        if sequence == NO_SEQUENCE and not book.halted and book.crosses(order.side, order.price):
            book.drop_stale(-order.side, -order.side * order.price - 1, order.line)
        book.add(order)

    def _is_whole(self) -> bool:
        """Whether the rows in hand can stand alone, though the venue's event goes on."""
        due = set()
        for _, _, _, action, order, side, price, _, _ in self.waiting:
            if action in (ADD, MODIFY) and self.book.crosses(side, price):
                return False
            if action == FILL:
                due.add(order)
            elif action != TRADE:
                due.discard(order)
        return not due

    def _play(self, event: list[Message]) -> None:
        """Other cancels, then fills, then adds: a venue sends them in any order."""
        trades = trades_in([row for row in event if row[3] in _TRADES])
        hit = {fill[4] for trade in trades for fill in trade.fills}
        entering: dict[int, Message] = {}
        after_fills, cleared_at = [], None
        for row in event:
            action, order = row[3], row[4]
            if action in (ADD, MODIFY):
                entering.pop(order, None)
                entering[order] = row
            elif action in (REDUCE, DELETE) and (new := entering.get(order)):
                left = 0 if action == DELETE else max(new[7] - row[7], 0)
                entering[order] = (*new[:7], left, new[8])
            elif action in (REDUCE, DELETE) and order in hit:
                after_fills.append(row)
            elif action == CLEAR:
                entering, cleared_at = {}, row[0]
            elif action not in _TRADES:
                self._apply(row)
        if cleared_at is not None:  # An order that a snapshot restates has not lost its place.
            self._clear(cleared_at, keep=entering)
            entering = {key: (*row[:3], MODIFY, *row[4:]) for key, row in entering.items()}
        adds = {key for key, row in entering.items() if key not in hit and self._make_way(row)}
        for trade in trades:
            self._trading.play(trade, event[-1][1])
        for row in after_fills:
            self._apply(row)
        adds |= {key for key, row in entering.items() if key in hit and self._make_way(row)}
        for key, row in entering.items():
            if key in adds:
                self._apply(row)

    def _make_way(self, row: Message) -> bool:
        """Take off what an add or a change leaves behind. Says whether an order is yet to enter."""
        line, _, _, action, key, side, price, qty, _ = row
        if order := self.book.by_id.get(key):
            if (
                action == MODIFY
                and (side, price) == (order.side, order.price)
                and qty <= order.lots
            ):
                self._apply(row)
                return False
            self.book.cut(order, order.lots, line)
        return True

    def _apply(self, row: Message) -> None:
        line, time, sequence, action, key, side, price, qty, _ = row
        book = self.book
        if action in (ADD, MODIFY):
            self._filled.pop(key, None)
            order = book.by_id.get(key)
            if order and action == MODIFY and side == order.side and qty:
                return self._change(order, row)
            if order:
                book.cut(order, order.lots, line)
            if qty:
                self._enter(Standing(key, side, price, qty, line), sequence)
            elif not order:
                self.skipped["no_change"] += 1
        elif action in (DELETE, REDUCE):
            self._take_off(key, None if action == DELETE else qty, line)
        elif action in _TRADES:
            self._trading.play(trades_in([row])[0], time)
        elif action == CLEAR:
            self._clear(line, keep={})
        elif action == HALT:
            book.venue_halted = True
            book.halt(line)
        elif action == RESUME:
            book.venue_halted = False
        else:
            self.skipped["none"] += 1
        return None

    def _change(self, order: Standing, row: Message) -> None:
        line, _, sequence, _, key, side, price, qty, _ = row
        if (price, qty) == (order.price, order.lots):
            self.skipped["no_change"] += 1
        elif price == order.price and qty < order.lots:
            self.book.cut(order, order.lots - qty, line)
        elif self.book.crosses(side, price):
            self.book.cut(order, order.lots, line)
            self._enter(Standing(key, side, price, qty, line), sequence)
        else:
            self.book.move(order, price, qty, line)

    def _take_off(self, key: int, qty: int | None, line: int) -> None:
        """`qty` counts the shares that a fill has already taken. None is all."""
        filled = self._filled.pop(key, 0)
        if qty is not None and qty <= filled:
            if qty < filled:
                self._filled[key] = filled - qty
            self.skipped["no_change"] += 1
        elif order := self.book.by_id.get(key):
            self.book.cut(order, order.lots if qty is None else qty - filled, line)
        else:
            self.skipped["no_change" if filled else "unknown_order"] += 1

    def _clear(self, line: int, keep: dict[int, Message]) -> None:
        self._filled.clear()
        for order in self.book.orders():
            if order.id not in keep:
                self.book.cut(order, order.lots, line)
