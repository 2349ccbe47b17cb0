"""The orders of Budish, Cramton, Kyle, Lee and Malec (2022), section 2.2.

Prices here are always those of the portfolio as it is written, also when it is sold.
"""

import math

from msgspec import Struct

from walras.clients.flow.portfolios import Portfolio, weights_of
from walras.protocol import Number, Numeric, OrderId, Side, number
from walras.protocol.designs.flow import FlowOrder

_NARROW = Number("1e-6")
_RATE_STEP = Number("1e-9")


class Schedule(Struct, frozen=True):
    """A flow order that has no market and no id yet."""

    weights: dict[str, Number]
    p_low: Number
    p_high: Number
    rate: Number
    total: Number | None = None
    expires: float | None = None

    def order(self, market: str, id: OrderId) -> FlowOrder:
        """The command to send."""
        terms = (self.weights, self.p_low, self.p_high, self.rate, self.total, self.expires)
        return FlowOrder(market, id, *terms)


def buy(
    portfolio: Portfolio,
    rate: Numeric,
    *,
    full_at: Numeric,
    none_at: Numeric,
    total: Numeric | None = None,
    expires: float | None = None,
) -> Schedule:
    """Buy `rate` a batch at `full_at` or less, tapering to nothing at the higher `none_at`."""
    if number(full_at) >= number(none_at):
        raise ValueError(f"To buy, `full_at` ({full_at}) must be below `none_at` ({none_at})")
    most = None if total is None else _positive(total, "total")
    prices = number(full_at), number(none_at)
    return Schedule(weights_of(portfolio), *prices, _positive(rate, "rate"), most, expires)


def sell(
    portfolio: Portfolio,
    rate: Numeric,
    *,
    full_at: Numeric,
    none_at: Numeric,
    total: Numeric | None = None,
    expires: float | None = None,
) -> Schedule:
    """Sell `rate` a batch at `full_at` or more, tapering to nothing at the lower `none_at`."""
    if number(full_at) <= number(none_at):
        raise ValueError(f"To sell, `full_at` ({full_at}) must be above `none_at` ({none_at})")
    opposite = {name: -weight for name, weight in weights_of(portfolio).items()}
    low, high = -number(full_at), -number(none_at)
    return buy(opposite, rate, full_at=low, none_at=high, total=total, expires=expires)


def limit(
    portfolio: Portfolio,
    side: Side,
    qty: Numeric,
    price: Numeric,
    *,
    width: Numeric | None = None,
    expires: float | None = None,
) -> Schedule:
    """All of `qty` at once at `price` or better, and nothing once the price is `width` worse.

    By default `width` is a millionth of the price.
    """
    return twap(portfolio, side, qty, price, batches=1, width=width, expires=expires)


def twap(
    portfolio: Portfolio,
    side: Side,
    total: Numeric,
    price: Numeric,
    *,
    batches: int,
    width: Numeric | None = None,
    expires: float | None = None,
) -> Schedule:
    """`total` in equal parts over `batches`, pausing while the market is worse than `price`."""
    if side not in ("buy", "sell"):
        raise ValueError(f"The side is 'buy' or 'sell', not {side!r}")
    # Rounding the rate down would leave a crumb for one more batch.
    steps = _positive(total, "total") / _positive(batches, "number of batches") / _RATE_STEP
    rate, price = _RATE_STEP * math.ceil(steps), number(price)
    taper = (abs(price) * _NARROW or _NARROW) if width is None else _positive(width, "width")
    make, none_at = (buy, price + taper) if side == "buy" else (sell, price - taper)
    return make(portfolio, rate, full_at=price, none_at=none_at, total=total, expires=expires)


def two_sided(
    portfolio: Portfolio,
    rate: Numeric,
    *,
    bid: Numeric,
    ask: Numeric,
    width: Numeric | None = None,
    expires: float | None = None,
) -> list[Schedule]:
    """Make a market: buy `rate` a batch at `bid` or less, and sell as much at `ask` or more.

    Each side tapers to nothing over `width` toward the other: by default, to the midpoint.
    """
    bid, ask = number(bid), number(ask)
    half = _positive(ask - bid, "ask less the bid") * Number("0.5")
    taper = half if width is None else _positive(width, "width")
    if taper > half:
        raise ValueError(f"A width above {half} would have the two sides trade with each other")
    return [
        buy(portfolio, rate, full_at=bid, none_at=bid + taper, expires=expires),
        sell(portfolio, rate, full_at=ask, none_at=ask - taper, expires=expires),
    ]


def _positive(value: Numeric, what: str) -> Number:
    if (result := number(value)) <= 0:
        raise ValueError(f"The {what} must be above zero, not {value}")
    return result
