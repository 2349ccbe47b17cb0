"""The settings that keep traders from gaming a market. Each is off by default."""

from typing import ClassVar

from walras.protocol.messages import Settings
from walras.protocol.numbers import MAX_VALUE, Number


class RiskSettings(Settings, frozen=True, kw_only=True):
    """Without `self_trades`, no account is on both sides of a trade.

    `price_band` is how far a price may lie from the reference price, as a share of it. `credit`
    is what an account may spend beyond its cash in this market, with its open orders counted.
    """

    self_trades: bool = True
    price_band: Number | None = None
    credit: Number | None = None

    listed_apart: ClassVar[tuple[str, ...]] = ("self_trades", "price_band", "credit")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.price_band is not None and not 0 < self.price_band <= 1:
            raise ValueError("`price_band` is a share above 0 and at most 1: 0.1 is 10% either way")
        if self.credit is not None and not 0 <= self.credit <= MAX_VALUE:
            raise ValueError("`credit` must lie between 0 and 1e12")

    @property
    def has_controls(self) -> bool:
        return not self.self_trades or self.price_band is not None or self.credit is not None

    def _check_band_price(self, price: Number | None, *, signed: bool = False) -> None:
        if price is None:
            return
        if self.price_band is None:
            raise ValueError("`band_price` is the middle of a band: set `price_band` too")
        if not (0 < (abs(price) if signed else price) <= MAX_VALUE):
            raise ValueError("`band_price` must be above zero, and at most 1e12")
