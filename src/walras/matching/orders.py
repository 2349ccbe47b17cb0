"""An open order and its owner, as a market holds them: in whole ticks and lots."""

from msgspec import Struct

from walras.protocol import OrderId, Side
from walras.protocol.commands import SelfTradePrevention, TimeInForce


class LiveOrder(Struct, array_like=True, gc=False, eq=False):
    """`lots` remain open, and `shown` of them are displayed. A lower `arrival` has priority.

    `bound` is the worst price that the risk controls allow an order with no `price`.
    Snapshots store the fields by position, so a new field goes last and has a default.
    """

    account: str
    id: OrderId
    side: Side
    lots: int
    price: int | None
    arrival: int
    tif: TimeInForce = "gtc"
    shown: int = 0
    display: int | None = None
    stop: int | None = None
    min_lots: int = 0
    post_only: bool = False
    stp: SelfTradePrevention | None = None
    expires: float | None = None
    bound: int | None = None

    @property
    def limit(self) -> int | None:
        return self.bound if self.price is None else self.price

    def accepts(self, price: float) -> bool:
        """Whether a price, in ticks, is within its limit."""
        if self.price is None:
            bound = self.bound
            return bound is None or (price <= bound if self.side == "buy" else price >= bound)
        return price <= self.price if self.side == "buy" else price >= self.price


class Trader:
    """One account's open orders, its position, and the lots that it has open on each side."""

    __slots__ = ("open_lots", "orders", "position")

    def __init__(self) -> None:
        self.orders: dict[OrderId, LiveOrder] = {}
        self.position = 0
        self.open_lots: dict[Side, int] = {"buy": 0, "sell": 0}
