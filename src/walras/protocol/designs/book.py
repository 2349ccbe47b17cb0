"""Settings of the order book, and of every design that takes `order` commands."""

from typing import Annotated, Literal

from msgspec import Meta

from walras.protocol.messages import Settings, message
from walras.protocol.numbers import ZERO, Number

Allocation = Literal["fifo", "pro_rata"]


class OrderSettings(Settings, frozen=True, kw_only=True):
    """Fees are fractions of a trade's value, negative for a rebate. Limits are per account."""

    maker_fee: Number = ZERO
    taker_fee: Number = ZERO
    max_order_qty: Number | None = None
    max_position: Number | None = None
    max_open_orders: Annotated[int, Meta(ge=1, le=1_000_000)] = 100_000
    short_selling: bool = True
    negative_prices: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.maker_fee) >= 1 or abs(self.taker_fee) >= 1:
            raise ValueError("A fee is a fraction of the trade's value: 0.0003 is 3 basis points")
        for name in ("max_order_qty", "max_position"):
            if (limit := getattr(self, name)) is not None and limit <= 0:
                raise ValueError(f"`{name}` must be above zero")


@message
class BookSettings(OrderSettings, frozen=True, kw_only=True, tag="book"):
    """A continuous limit order book."""

    allocation: Allocation = "fifo"
