"""Traders for a flow market. Spreads and errors are shares of the price, so they suit any asset."""

import math
from abc import ABC, abstractmethod
from typing import Annotated

import numpy as np
from msgspec import Meta

from walras.clients.flow import FlowBot, Portfolio, Schedule, pair, twap, two_sided
from walras.clients.flow.funds import Funds
from walras.clients.population.kinds import stock
from walras.clients.seat.bounds import NonNegative, Positive, Rate, Share
from walras.protocol import OPPOSITE, Batch, Side

Count = Annotated[int, Meta(ge=1, le=1_000_000)]

FEW_NAMES = 16
# Above this correlation the assets are as one, and only eigenvectors leave out the riskless rest.
ALIKE = 1 - 1e-6


class _Trader(FlowBot):
    """Trades the assets or baskets in `names`."""

    names: list[str] = []

    def scale(self, portfolio: Portfolio) -> float:
        """What both sides of a portfolio cost together: the base of its spreads."""
        legs = self.assets_in(portfolio).items()
        return sum(abs(weight * self.last_price(asset)) for asset, weight in legs) or 1.0


class _Taker(_Trader):
    """Past `max_position` it only draws the side that trades back."""

    max_position: Positive = 1000.0

    def pick(self, side: Side | None = None) -> tuple[str, Side]:
        """One of its names or else of the market's, and a side."""
        name = self.rng.choice(self.names or [*self.settings.assets, *self.settings.baskets])
        if side is None:
            held = self.exposure(name)
            side = "buy" if self.rng.random() < 0.5 else "sell"
            if abs(held) >= self.max_position and (held > 0) == (side == "buy"):
                side = OPPOSITE[side]
        return name, side

    def work(self, name: str, side: Side, total: float, batches: int, slippage: float) -> None:
        """Trade at a steady rate within `slippage`, tapering over as much again."""
        room = slippage * self.scale(name)
        price = round(self.last_price(name) + (room if side == "buy" else -room), 12)
        expires = self.now + (2 * batches + 1) * self.settings.interval
        self.place(twap(name, side, total, price, batches=batches, width=room, expires=expires))


class _Quoter(_Trader, ABC):
    """Replaces its orders after each batch."""

    @abstractmethod
    def quotes(self) -> list[Schedule]: ...

    def on_start(self) -> None:
        self.replace(*self.quotes())

    def on_batch(self, batch: Batch) -> None:
        self.replace(*self.quotes())

    def expiry(self) -> float:
        """Orders that it fails to renew must not go on trading for ever."""
        return self.now + max(2.5 * self.settings.interval, 1.0)


class _Dealer(_Quoter):
    """Leans against its inventory, and past `max_position` only trades back."""

    max_position: Positive = 1000.0

    def around(
        self, portfolio: Portfolio, centre: float, rate: float, reach: float, gap: float
    ) -> list[Schedule]:
        """Both sides: nothing within `gap` of the centre, and `rate` at `reach` beyond that."""
        load, scale = self.exposure(portfolio) / self.max_position, self.scale(portfolio)
        half = (gap + reach) * scale
        centre -= half * max(-1.0, min(load, 1.0))
        bid, ask = centre - half, centre + half
        width = reach * scale if gap else None
        buying, selling = two_sided(
            portfolio, rate, bid=bid, ask=ask, width=width, expires=self.expiry()
        )
        return [buying] * (load < 1) + [selling] * (load > -1)


@stock("flow_noise")
class FlowNoiseTrader(_Taker):
    """Buys or sells for no reason, `rate` times a second: about `size`, over up to `batches`."""

    rate: Rate = 0.5
    size: Positive = 20.0
    batches: Count = 10
    slippage: Positive = 0.002

    def on_start(self) -> None:
        self.every(1 / self.rate, self._trade, poisson=True)

    def _trade(self) -> None:
        if not self.book(self.settings.name).halted:
            total = self.size * self.rng.uniform(0.5, 1.5)
            self.work(*self.pick(), total, self.rng.randint(1, self.batches), self.slippage)


@stock("flow_twap")
class TwapTrader(_Taker):
    """Works `total` evenly over `batches`, then another, until it has sent `orders` of them.

    Without a `side` it draws one each time, and without `orders` it never stops.
    """

    side: Side | None = None
    total: Positive = 300.0
    batches: Count = 60
    slippage: Positive = 0.01
    orders: Count | None = None

    def on_start(self) -> None:
        self._sent = 0
        self._next()

    def on_batch(self, batch: Batch) -> None:
        self._next()

    def _next(self) -> None:
        if self._sent != self.orders and not self.open_orders(self.settings.name):
            self._sent += 1
            self.work(*self.pick(self.side), self.total, self.batches, self.slippage)


@stock("flow_maker")
class FlowMarketMaker(_Dealer):
    """Quotes each name, or else each asset, around its fair value.

    It trades nothing inside `spread`, and `size` a batch at `depth` beyond it.
    """

    size: Positive = 100.0
    spread: NonNegative = 0.0002
    depth: Positive = 0.003
    max_position: Positive = 5000.0

    def quotes(self) -> list[Schedule]:
        return [
            side
            for name in self.names or self.settings.assets
            for side in self.around(
                name, self.fair_value(name), self.size, self.depth, self.spread / 2
            )
        ]


@stock("flow_pairs")
class PairsTrader(_Dealer):
    """Bets that the spread of two `names` returns to its average of the last `memory` batches.

    It starts `entry` away from the average, and reaches `size` a batch at twice that. By default
    it takes the first two assets, at the `ratio` that makes them cost the same at the opening.
    """

    ratio: Positive | None = None
    size: Positive = 10.0
    entry: Positive = 0.0005
    memory: Count = 60

    def on_start(self) -> None:
        names = self.names or list(self.settings.assets)[:2]
        if len(set(names)) != 2:
            raise ValueError(f"A pair is two assets or baskets, not {names}")
        long, short = names
        even = self.scale(long) / self.scale(short)
        self._pair = pair(long, short, self.ratio or float(f"{even:.6g}"))
        self._average = self.last_price(self._pair)
        super().on_start()

    def quotes(self) -> list[Schedule]:
        self._average += (self.last_price(self._pair) - self._average) / self.memory
        return self.around(self._pair, self._average, self.size, self.entry, self.entry)


@stock("flow_investor")
class PortfolioInvestor(_Quoter):
    """Trades toward the best portfolio for its beliefs, whatever the prices turn out to be.

    It sees fair values with an error of `noise`, drawn again every `memory` batches. Payoffs have
    the deviation `volatility` and a common `correlation`. Its price impact is `impact` times its
    risk, so a batch closes 1 / (1 + `impact`) of the gap. It trades the `best` portfolios, or all,
    each by up to `size` a batch. They are the eigenvectors of its risk, but all of over 16 names
    are traded as halves against halves, which make the same demand with far fewer weights.
    """

    risk_aversion: Positive = 0.001
    volatility: Positive = 0.02
    correlation: Share = 0.3
    impact: NonNegative = 9.0
    noise: NonNegative = 0.001
    memory: Count = 30
    best: Count | None = None
    size: Positive = 100.0

    def on_start(self) -> None:
        self._errors = dict.fromkeys(self.names or self.settings.assets, 0.0)
        self._age = 0
        names = list(self._errors)
        risks = np.array([self.volatility * self.scale(name) for name in names])
        covariance = np.outer(risks, risks) * self.correlation
        np.fill_diagonal(covariance, risks * risks)
        self._risk = self.risk_aversion * covariance
        if self.best or len(names) <= FEW_NAMES or self.correlation > ALIKE:
            slowing = self.impact * self.risk_aversion
            self._funds = Funds.eigenvectors(names, self._risk + slowing * covariance)
        else:
            deviations = risks * math.sqrt(self.risk_aversion * (1 + self.impact))
            self._funds = Funds.halves(names, deviations, self.correlation)
        super().on_start()

    def quotes(self) -> list[Schedule]:
        errors, chosen = self._errors, None
        if self._age % self.memory == 0:
            errors |= {name: self.rng.gauss(0, self.noise * self.scale(name)) for name in errors}
        self._age += 1
        beliefs = np.array([self.fair_value(name) + error for name, error in errors.items()])
        worth = beliefs - self._risk @ np.array([self.exposure(name) for name in errors])
        if self.best:
            chosen = self._funds.best(self.best, worth - [self.last_price(name) for name in errors])
        return self._funds.orders(worth, chosen, self.size, self.expiry())
