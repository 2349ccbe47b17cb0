"""Whole demand curves as flow orders."""

from collections.abc import Iterable
from itertools import pairwise

from walras.clients.flow.orders import Schedule, buy, sell
from walras.clients.flow.portfolios import Portfolio, weights_of
from walras.protocol import ZERO, Number, Numeric, number


def curve(
    portfolio: Portfolio, points: Iterable[tuple[Numeric, Numeric]], *, expires: float | None = None
) -> list[Schedule]:
    """Orders whose net demand joins `points` by straight lines, and is level beyond them.

    A point is (price, units bought a batch), and negative units are sold. Demand must not rise
    with the price, and must reach or cross zero.
    """
    corners = sorted((number(price), number(units)) for price, units in points)
    if len(corners) < 2 or corners[0][1] < 0 or corners[-1][1] > 0:
        raise ValueError("A curve needs two points or more, and must reach or cross zero")
    schedules = []
    for (low, more), (high, less) in pairwise(corners):
        if low == high:
            raise ValueError(f"The curve has two points at {low}: part their prices a little")
        if less > more:
            raise ValueError(
                f"Demand must not rise with the price, as it does from {low} to {high}"
            )
        bought, sold = max(more, ZERO) - max(less, ZERO), min(more, ZERO) - min(less, ZERO)
        middle = _crossing(low, high, bought, sold)
        if bought:
            schedules.append(buy(portfolio, bought, full_at=low, none_at=middle, expires=expires))
        if sold:
            schedules.append(sell(portfolio, sold, full_at=high, none_at=middle, expires=expires))
    return schedules


def linear_demand(
    portfolio: Portfolio,
    *,
    slope: Numeric,
    price: Numeric,
    most: Numeric,
    expires: float | None = None,
) -> list[Schedule]:
    """A purchase and a sale whose net demand at p is `slope * (price - p)`, up to `most` each way.

    This is a schedule of the double auction of Duffie and Zhu (2017). The slope is exact so long
    as `most` has no more decimals than the market keeps.
    """
    if number(slope) <= 0 or number(most) <= 0:
        raise ValueError(f"`slope` and `most` must be above zero, not {slope} and {most}")
    price, reach = number(price), number(most) / number(slope)
    portfolio = weights_of(portfolio)
    return [
        buy(portfolio, most, full_at=price - reach, none_at=price, expires=expires),
        sell(portfolio, most, full_at=price + reach, none_at=price, expires=expires),
    ]


def _crossing(low: Number, high: Number, bought: Number, sold: Number) -> Number:
    """Where a segment turns from buying to selling."""
    return low + (high - low) * bought / (bought + sold) if sold else high
