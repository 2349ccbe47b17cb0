"""Noise, value and momentum traders and a market maker, for any design that takes limit orders."""

from collections import deque
from statistics import fmean
from typing import Annotated

from msgspec import Meta

from walras.clients.bots.base import PacedBot
from walras.clients.population.kinds import stock
from walras.clients.seat.bounds import NonNegative, Positive, Share
from walras.clients.seat.terms import on_grid
from walras.protocol import Number, Side

Count = Annotated[int, Meta(ge=1, le=10_000)]


@stock("noise")
class NoiseTrader(PacedBot):
    """Buys or sells for no reason, at a limit about `spread` from the market's price.

    A share `aggression` of its orders reach across that price. Each lasts `patience` seconds.
    """

    spread: Positive = 0.05
    aggression: Share = 0.3
    patience: Positive = 10.0

    def act(self) -> None:
        side: Side = "buy" if self.rng.random() < 0.5 else "sell"
        reach = self.rng.expovariate(1 / self.spread)
        if self.rng.random() >= self.aggression:
            reach = -reach
        if self.has_room(side):
            limit = self.market_price() + (reach if side == "buy" else -reach)
            self.limit(side, self.draw_size(), limit, expires=self.now + self.patience)


@stock("value")
class ValueTrader(PacedBot):
    """Sees the fundamental value with an error of `noise`, and trades toward it.

    It asks for a gain of `margin` a unit, and keeps one order at a time.
    """

    noise: NonNegative = 0.05
    margin: NonNegative = 0.02

    def act(self) -> None:
        for order in self.open_orders():
            self.cancel(self.market, order.id)
        estimate = self.rng.gauss(self.fair_value(), self.noise)
        side: Side = "buy" if estimate > self.market_price() else "sell"
        if self.has_room(side):
            limit = estimate - self.margin if side == "buy" else estimate + self.margin
            self.limit(side, self.draw_size(), limit)


@stock("momentum")
class MomentumTrader(PacedBot):
    """Buys while the mean of its last `fast` looks is above that of its last `slow`, else sells.

    It pays up to `slippage` beyond the market's price.
    """

    fast: Count = 5
    slow: Count = 20
    slippage: NonNegative = 0.05
    patience: Positive = 2.0

    def on_start(self) -> None:
        self._prices: deque[float] = deque(maxlen=self.slow)
        super().on_start()

    def act(self) -> None:
        price = self.market_price()
        self._prices.append(price)
        trend = fmean(list(self._prices)[-self.fast :]) - fmean(self._prices)
        side: Side = "buy" if trend > 0 else "sell"
        moving = abs(trend) >= float(self.book().settings.tick) / 2
        if len(self._prices) == self.slow and moving and self.has_room(side):
            limit = price + self.slippage if side == "buy" else price - self.slippage
            self.limit(side, self.draw_size(), limit, expires=self.now + self.patience)


@stock("maker")
class MarketMaker(PacedBot):
    """Quotes `levels` prices a side around the fair value, `spread` apart at the inside.

    At `max_position` its quotes lean a whole `spread` against its inventory.
    """

    size: Positive = 50.0
    spread: Positive = 0.06
    levels: Count = 5
    step: Positive = 0.02

    def on_start(self) -> None:
        super().on_start()
        self.act()

    def act(self) -> None:
        centre = self.fair_value() - self.spread * float(self.position()) / self.max_position
        wanted: list[tuple[Side, Number]] = []
        tick = self.book().settings.tick
        can_buy, can_sell = self.has_room("buy"), self.has_room("sell")
        for level in range(self.levels):
            distance = self.spread / 2 + level * self.step
            if can_buy:
                wanted.append(("buy", on_grid(centre - distance, tick, "down")))
            if can_sell:
                wanted.append(("sell", on_grid(centre + distance, tick, "up")))
        self.requote(wanted)
