"""What the designs that display no orders share: `call`, `session` and `dark`."""

from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

from walras.matching.allocation import allocate
from walras.matching.market import Reject
from walras.matching.order_market import OrderMarket, S
from walras.matching.orders import LiveOrder
from walras.protocol import OPPOSITE, Amend, Execute, Number, Order
from walras.protocol.commands import TimeInForce
from walras.protocol.designs.book import Allocation


class SealedMarket(OrderMarket[S]):
    """Orders wait unseen until the design crosses them."""

    crosses_at_once: ClassVar[bool] = False

    def on_order(self, account: str, command: Order) -> None:
        order = self.check(account, command)
        self.accept(order)
        if self.guard:
            self.cancel_crossed(order)

    def on_amend(self, account: str, command: Amend) -> None:
        order, price, lots = self.check_amend(account, command)
        self.amend(order, price, lots)
        if self.guard:
            self.cancel_crossed(order)

    def cancel_crossed(self, order: LiveOrder) -> None:
        """Without `self_trades`, cancel the account's other orders that this one could meet."""
        trader = self.traders[order.account]
        if self.settings.self_trades or not trader.open_lots[OPPOSITE[order.side]]:
            return
        for own in list(trader.orders.values()):
            if own.side != order.side and (own.limit is None or order.accepts(own.limit)):
                self.withdraw(own, "self_trade")

    def on_execute(self, account: str, command: Execute) -> None:
        """Both sides of a recorded trade wait for the next crossing, and for that one alone."""
        if self.crosses_at_once or command.against is None or command.side is None:
            return super().on_execute(account, command)
        tif: TimeInForce = "ioc" if "ioc" in self.options else "gtc"
        taker = Order(self.name, command.id, command.side, command.qty, command.price, tif)
        if (named := self.traders[account].orders.get(command.against)) is None:
            return self.on_order(account, taker)
        lots = min(self.lots[command.qty], named.lots)
        terms = OPPOSITE[command.side], self.quantities[lots], command.price
        maker = Order(self.name, f"~{command.id}"[:64], *terms, tif)
        self.check(account, maker)
        self.on_order(account, taker)
        self.cut(named, lots, "executed")
        with suppress(Reject):  # The aggressor may have used the account's last open order.
            self.on_order(account, maker)
            self.traders[account].orders[maker.id].arrival = 0  # It was at the head of its queue.
        return None

    def within_limit(self, order: LiveOrder, price: Number) -> bool:
        """Whether an order accepts a price that may lie between ticks."""
        ticks = order.bound if order.price is None else order.price
        if ticks is None:
            return True
        limit = self.prices[ticks]
        return price <= limit if order.side == "buy" else price >= limit

    def ration(
        self, orders: Sequence[LiveOrder], supply: int, price: Number, rule: Allocation
    ) -> int:
        """Fill orders of equal rank from `supply` lots, and give the lots that are left."""
        shares = allocate(supply, [order.lots for order in orders], rule)
        for order, lots in zip(orders, shares, strict=True):
            if lots:
                self.fill(order, lots, price)
        return supply - sum(shares)
