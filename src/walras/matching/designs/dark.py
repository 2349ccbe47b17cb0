"""`dark`: the midpoint pool (Duffie and Zhu, 2017, section 2)."""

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
    """Crosses by time. `willing` holds the orders whose limits allow the present `midpoint`."""

    options: ClassVar[frozenset[str]] = frozenset({"ioc", "expires", "min_qty"})
    crosses_at_once = True

    def __init__(self, settings: DarkSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.midpoint: Number | None = None
        self.willing: dict[Side, Queue] = {"buy": Queue(), "sell": Queue()}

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
            self._try_again()

    def on_resume(self, account: str, command: Resume) -> None:
        super().on_resume(account, command)
        self._try_again()

    def reference_price(self) -> Number | None:
        follows = self.settings.band_price is None and self.midpoint is not None
        return self.midpoint if follows else super().reference_price()

    def place(self, order: LiveOrder) -> None:
        if self.midpoint is not None and self.within_limit(order, self.midpoint):
            self.willing[order.side][order.arrival] = order

    def unplace(self, order: LiveOrder) -> None:
        self.willing[order.side].pop(order.arrival, None)

    def save(self) -> State:
        return super().save() | {"midpoint": self.midpoint}

    def load(self, state: State) -> None:
        self.midpoint = None if state["midpoint"] is None else Number(state["midpoint"])
        super().load(state)

    def _try_again(self) -> None:
        orders = self.all_orders()
        self.willing = {"buy": Queue(), "sell": Queue()}
        for order in orders:
            self.place(order)
        if not self.halted:
            for order in orders:
                self._match(order)

    def _match(self, order: LiveOrder) -> None:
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
