"""Settings of the order book, and of every design that takes `order` commands."""

from typing import Annotated, Literal

from msgspec import Meta

from walras.protocol.controls import RiskSettings
from walras.protocol.messages import message
from walras.protocol.numbers import ZERO, Number

Allocation = Literal["fifo", "pro_rata"]

MAX_MARKET_ORDERS = 2_000_000
"""Open orders over all accounts: twice what one account may be allowed."""


class OrderSettings(RiskSettings, frozen=True, kw_only=True):
    """Fees are fractions of a trade's value, negative for a rebate. Limits are per account.

    `band_price` fixes the middle of the `price_band`, which otherwise follows the market. With
    `require_values`, only an account that was granted private values here may trade.
    """

    maker_fee: Number = ZERO
    taker_fee: Number = ZERO
    max_order_qty: Number | None = None
    max_position: Number | None = None
    max_open_orders: Annotated[int, Meta(ge=1, le=1_000_000)] = 100_000
    short_selling: bool = True
    negative_prices: bool = False
    band_price: Number | None = None
    require_values: bool = False

    listed_apart = (*RiskSettings.listed_apart, "band_price", "require_values")

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.maker_fee) >= 1 or abs(self.taker_fee) >= 1:
            raise ValueError("A fee is a fraction of the trade's value: 0.0003 is 3 basis points")
        for name in ("max_order_qty", "max_position"):
            if (limit := getattr(self, name)) is not None and limit <= 0:
                raise ValueError(f"`{name}` must be above zero")
        self._check_band_price(self.band_price, signed=self.negative_prices)

    @property
    def has_controls(self) -> bool:
        return super().has_controls or self.require_values


@message
class BookSettings(OrderSettings, frozen=True, kw_only=True, tag="book"):
    """A continuous limit order book."""

    allocation: Allocation = "fifo"
