"""What the designs that display no orders share: `call`, `session` and `dark`."""

from collections.abc import Sequence

from walras.matching.allocation import allocate
from walras.matching.order_market import OrderMarket, S
from walras.matching.orders import LiveOrder
from walras.protocol import Amend, Number, Order
from walras.protocol.designs.book import Allocation


class SealedMarket(OrderMarket[S]):
    """Orders wait unseen until the design crosses them."""

    def on_order(self, account: str, command: Order) -> None:
        self.accept(self.check(account, command))

    def on_amend(self, account: str, command: Amend) -> None:
        self.amend(*self.check_amend(account, command))

    def within_limit(self, order: LiveOrder, price: Number) -> bool:
        """Whether an order accepts a price that may lie between ticks."""
        if order.price is None:
            return True
        limit = self.prices[order.price]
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
