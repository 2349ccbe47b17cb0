"""The recorded orders that stand, and the steps that a matcher can take to keep them so. Pure."""

from bisect import bisect_left, insort
from dataclasses import dataclass

from walras.protocol.recorded import ADD, CROSS, DELETE, EXECUTE, HALT, HIDDEN, MOVE, REDUCE, RESUME

Step = tuple[int, int, int, int, int, int]
"""A row of a tape: its kind, order, side, price, lots and line."""

AUCTION_SECONDS = 1.0
"""A book that is still crossed so long after trading began holds orders that have left."""


@dataclass(slots=True, eq=False)
class Standing:
    """`id` is the venue's, or None for shares that only a book file shows."""

    id: int | None
    side: int
    price: int
    lots: int
    line: int
    number: int | None = None
    """Its number on the tape, unless it is held back."""


class StandingOrders:
    """Writes each change to `steps`, and never lets the orders there cross.

    An order's rank is its side times its price, so that on both sides the best is the highest.
    With `by_line`, an order's number is the line that added it.
    """

    def __init__(self, *, by_line: bool = False) -> None:
        self.steps: list[Step] = []
        self.by_id: dict[int, Standing] = {}
        self.queues: dict[int, dict[int, dict[Standing, None]]] = {1: {}, -1: {}}
        self.ranks: dict[int, list[int]] = {1: [], -1: []}
        self.halted = False
        self.venue_halted = False
        """Whether the venue has said so. Else a halt lasts only while the orders cross."""
        self.stale = 0
        self._by_line, self._numbered = by_line, 0
        self._held: dict[Standing, None] = {}
        self._prints: list[Step] = []
        self._trading_since: float | None = None

    def orders(self) -> list[Standing]:
        """The bids and then the offers, each in order of priority."""
        return [
            order
            for side, ranks in self.ranks.items()
            for rank in reversed(ranks)
            for order in self.queues[side][rank]
        ]

    def crosses(self, side: int, price: int) -> bool:
        facing = self.ranks[-side]
        return bool(facing) and facing[-1] + side * price >= 0

    def add(self, order: Standing) -> None:
        """Put an order at the back of its queue. If it crosses, trading halts."""
        if self.crosses(order.side, order.price):
            self.halt(order.line)
        self._link(order)
        if order.id is not None:
            self.by_id[order.id] = order
        if self.halted:
            self._held[order] = None
        else:
            self._show(order)

    def move(self, order: Standing, price: int, lots: int, line: int) -> None:
        """Give an order new terms, which cost it its place."""
        if self.halted or self.crosses(order.side, price):
            self.cut(order, order.lots, line)
            self.add(Standing(order.id, order.side, price, lots, line))
            return
        self.cut(order, order.lots - lots, line)
        self._unlink(order)
        self.steps.append((MOVE, order.number or 0, order.side, price, lots - order.lots, line))
        order.price, order.lots, order.line = price, lots, line
        self._link(order)

    def cut(self, order: Standing, lots: int, line: int, kind: int = REDUCE) -> None:
        """Take off up to `lots`."""
        if lots <= 0:
            return
        if lots >= order.lots:
            lots, kind = order.lots, DELETE if kind == REDUCE else kind
            self._unlink(order)
            if order.id is not None:
                del self.by_id[order.id]
            if order.number is None:
                del self._held[order]
        order.lots -= lots
        if order.number is not None:
            self.steps.append((kind, order.number, order.side, order.price, lots, line))

    def drop_stale(self, side: int, best_rank: int, line: int) -> None:
        """Remove the orders that rank above the best that the venue can have had."""
        ranks = self.ranks[side]
        while ranks and ranks[-1] > best_rank:
            for order in list(self.queues[side][ranks[-1]]):
                self.cut(order, order.lots, line)
                self.stale += 1

    def execute(self, order: Standing, lots: int, line: int) -> None:
        self.cut(order, lots, line, EXECUTE)

    def print(self, side: int, price: int, lots: int, line: int) -> None:
        """A trade with no standing order. Without the unseen order's `side`, it is an auction's."""
        if self.halted:
            self._prints.append((CROSS, 0, 0, price, lots, line))
        else:
            self.steps.append((HIDDEN if side else CROSS, 0, side, price, lots, line))

    def halt(self, line: int) -> None:
        if not self.halted:
            self.halted = True
            self.steps.append((HALT, 0, 0, 0, 0, line))

    def try_to_resume(self, time: float, line: int) -> None:
        """End the halt, unless the venue's goes on or the orders still cross."""
        if self.venue_halted:
            return
        if self._prints and self._trading_since is None:
            self._trading_since = time
        is_late = self._trading_since is not None and time > self._trading_since + AUCTION_SECONDS
        while self.ranks[1] and self.crosses(1, self.ranks[1][-1]):
            if not is_late:
                return
            heads = (next(iter(self.queues[side][self.ranks[side][-1]])) for side in (1, -1))
            older = min(heads, key=lambda order: order.line)
            self.cut(older, older.lots, line)
            self.stale += 1
        self.steps += [(RESUME, 0, 0, 0, 0, line), *self._prints]
        for order in sorted(self._held, key=lambda order: (-order.side, -order.side * order.price)):
            self._show(order)
        self.halted, self._held, self._prints, self._trading_since = False, {}, [], None

    def finish(self, line: int) -> bool:
        """At the recording's end, end a halt for which trades wait. Says whether it did."""
        if not self._prints:
            return False
        self.venue_halted, self._trading_since = False, 0.0
        self.try_to_resume(float("inf"), line)
        return True

    def restate(self, line: int) -> None:
        """Start the steps afresh, with those that build the book as it stands."""
        self.steps.clear()
        self._prints.clear()
        self._numbered = self.stale = 0
        for order in self.orders():
            if order.number is not None:
                self._show(order)
        if self.halted:
            self.steps.append((HALT, 0, 0, 0, 0, line))

    def _show(self, order: Standing) -> None:
        self._numbered += 1
        order.number = number = order.line if self._by_line else self._numbered
        self.steps.append((ADD, number, order.side, order.price, order.lots, order.line))

    def _link(self, order: Standing) -> None:
        queues, rank = self.queues[order.side], order.side * order.price
        if rank in queues:
            queues[rank][order] = None
        else:
            queues[rank] = {order: None}
            insort(self.ranks[order.side], rank)

    def _unlink(self, order: Standing) -> None:
        queues, rank = self.queues[order.side], order.side * order.price
        del queues[rank][order]
        if not queues[rank]:
            ranks = self.ranks[order.side]
            del queues[rank], ranks[bisect_left(ranks, rank)]
