"""`dark`: the midpoint pool (Duffie and Zhu, 2017, section 2)."""

import math
from bisect import bisect_left
from fractions import Fraction
from heapq import merge
from typing import ClassVar

from walras.matching.ladder import Queue
from walras.matching.market import State
from walras.matching.orders import LiveOrder
from walras.matching.reference import midpoint
from walras.matching.registry import design
from walras.matching.sealed import SealedMarket
from walras.protocol import OPPOSITE, Amend, Number, Order, ReferenceQuote, Resume, Side, Trade
from walras.protocol.designs.dark import DarkSettings


@design(DarkSettings)
class DarkPool(SealedMarket[DarkSettings]):
    """Crosses by time. `willing` holds the orders whose limits allow the latest midpoint."""

    options: ClassVar[frozenset[str]] = frozenset({"ioc", "expires", "min_qty"})
    crosses_at_once = True

    def __init__(self, settings: DarkSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.midpoint: Number | None = None
        self.willing: dict[Side, Queue] = {"buy": Queue(), "sell": Queue()}
        self._latest: Number | None = None
        self._by_limit: dict[Side, list[tuple[int, int, LiveOrder]]] = {"buy": [], "sell": []}
        """Sorted, so that a new midpoint reads only the orders whose limits it has passed."""

    def on_order(self, account: str, command: Order) -> None:
        order = self.check(account, command)
        self.accept(order)
        if self.guard:
            self.cancel_crossed(order)
        self.place(order)
        self._match(order)
        if order.lots and order.tif == "ioc":
            self.withdraw(order, "unfilled")

    def on_amend(self, account: str, command: Amend) -> None:
        order, price, lots = self.check_amend(account, command)
        if price != order.price or lots > order.lots:
            self.unplace(order)
        self.amend(order, price, lots)
        if self.guard:
            self.cancel_crossed(order)
        self.place(order)
        if not self.halted:  # A `reduce` is taken during a halt.
            self._match(order)

    def on_reference_quote(self, account: str, command: ReferenceQuote) -> None:
        if (price := midpoint(command)) != self.midpoint:
            self.midpoint = price
            if price is not None:
                self._move_to(price)
            self._try_again()

    def on_resume(self, account: str, command: Resume) -> None:
        super().on_resume(account, command)
        self._try_again()

    def reference_price(self) -> Number | None:
        follows = self.settings.band_price is None and self.midpoint is not None
        return self.midpoint if follows else super().reference_price()

    def place(self, order: LiveOrder) -> None:
        if self._latest is not None and self.within_limit(order, self._latest):
            self.willing[order.side][order.arrival] = order
        if order.limit is not None:
            entry, entries = (order.limit, order.arrival, order), self._by_limit[order.side]
            index = bisect_left(entries, entry[:2])
            if entries[index : index + 1] != [entry]:
                entries.insert(index, entry)

    def unplace(self, order: LiveOrder) -> None:
        self.willing[order.side].pop(order.arrival, None)
        if order.limit is not None:
            entries = self._by_limit[order.side]
            del entries[bisect_left(entries, (order.limit, order.arrival))]

    def save(self) -> State:
        return super().save() | {"midpoint": self.midpoint}

    def load(self, state: State) -> None:
        self.midpoint = None if state["midpoint"] is None else Number(state["midpoint"])
        self._latest = self.midpoint
        super().load(state)

    def _move_to(self, price: Number) -> None:
        before, self._latest = self._latest, price
        if before is None:
            for order in self.all_orders():
                self.place(order)
            return
        ticks = sorted(Fraction(each) / Fraction(self.tick.step) for each in (before, price))
        for side, entries in self._by_limit.items():
            edges = (math.ceil(each) if side == "buy" else math.floor(each) + 1 for each in ticks)
            start, end = (bisect_left(entries, (edge,)) for edge in edges)
            passed = [(arrival, order) for _, arrival, order in entries[start:end]]
            if (price < before) != (side == "buy"):
                for arrival, _ in passed:
                    del self.willing[side][arrival]
            elif passed:
                self.willing[side] = Queue(sorted([*self.willing[side].items(), *passed]))

    def _try_again(self) -> None:
        queues = self.willing.values()
        if not self.halted and all(queues):
            for _, order in merge(*(list(queue.items()) for queue in queues)):
                self._match(order)
                if not all(queues):
                    break

    def _match(self, order: LiveOrder) -> None:
        if self.midpoint is None:
            return
        while order.arrival in self.willing[order.side] and (other := self._counterparty(order)):
            self._cross(order, other)
            if not order.lots:
                # What is left of the other may be below its minimum, and so suit a smaller order.
                order = other

    def _counterparty(self, order: LiveOrder) -> LiveOrder | None:
        """The oldest order with which one trade satisfies the minimum of both."""
        for other in self.willing[OPPOSITE[order.side]].values():
            if other.lots >= _minimum(order) and order.lots >= _minimum(other):
                return other
        return None

    def _cross(self, *pair: LiveOrder) -> None:
        assert self.midpoint is not None
        maker, taker = sorted(pair, key=lambda order: order.arrival)
        lots = min(maker.lots, taker.lots)
        for order in (maker, taker):
            self.fill(order, lots, self.midpoint, maker=order is maker)
            if not order.lots:
                self.unplace(order)
        # The aggressor's side would tell on which side interest is resting.
        self.emit(Trade, self.midpoint, self.quantities[lots], None, self.replaying)


def _minimum(order: LiveOrder) -> int:
    return min(order.min_lots, order.lots)
