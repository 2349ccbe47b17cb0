"""Leaves out of the solve the orders that are far from the margin.

While each asset's and basket's price stays inside a box, an order whose limits lie beyond that
box executes either in full or not at all, so its demand is a constant. The search may not step out
of the box: at a wall it stops, and draws a wider one. No order is ever left out on a guess.
"""

import math
from dataclasses import dataclass

from walras.clearing.demand import Market
from walras.clearing.kernels import TINY, Array


@dataclass(slots=True)
class Focus:
    """The orders that can matter while the columns' prices are from `floor` to `ceiling`.

    `orders` are their positions in the whole book, and `outer` is the focus they were drawn from.
    The whole book has neither.
    """

    market: Market
    orders: Array = None
    floor: Array = -math.inf
    ceiling: Array = math.inf
    outer: "Focus | None" = None

    def holds(self, prices: Array) -> bool:
        """Whether these prices are inside the box."""
        if self.outer is None:
            return True
        columns = self.market.portfolios.columns(prices)
        return bool(((columns >= self.floor) & (columns <= self.ceiling)).all())

    def room(self, prices: Array, move: Array) -> float:
        """The share of this move that stays inside the box."""
        portfolios = self.market.portfolios
        columns, moves = portfolios.columns(prices), portfolios.columns(move)
        up = moves / (self.ceiling - columns).clip(TINY, None)
        down = moves / (self.floor - columns).clip(None, -TINY)
        return 1 / max(1.0, float(up.max()), float(down.max()))

    def screen(self, gains: Array, reach: Array) -> tuple[Array, Array]:
        """Which orders can matter if each column moves by up to `reach`, and the others' rates."""
        market = self.market
        margins = market.portfolios.exposure(reach)
        return market.kernels.screen(gains, market.spread, market.rate, margins)

    def inner(self, kept: Array, fixed_rates: Array, prices: Array, reach: Array) -> "Focus":
        """The focus that keeps the orders at `kept`, with a box of `reach` around `prices`."""
        portfolios = self.market.portfolios
        columns = portfolios.columns(prices)
        return Focus(
            market=self.market.take(kept, portfolios.net(fixed_rates)),
            orders=kept if self.outer is None else self.orders[kept],
            floor=(columns - reach).clip(self.floor, None),
            ceiling=(columns + reach).clip(None, self.ceiling),
            outer=self,
        )
