"""Bots that work one large order: evenly in time, along a curve of volume, or as a share of it."""

from abc import ABC, abstractmethod
from typing import Annotated

from msgspec import Meta

from walras.clients.population.kinds import stock
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive
from walras.clients.seat.terms import on_grid
from walras.protocol import SIGN, ZERO, Interval, Number, Side, Trade


class Worker(Bot, ABC):
    """From `delay` seconds on, it looks every `interval`, and sends what is `due` of `qty`.

    A slice crosses the spread, never beyond `limit`. If `passive`, it first waits one interval at
    the best price of its own side. What is late is moved, never sent again, so no race with a fill
    can take it past `qty`.
    """

    side: Side = "buy"
    qty: Positive = 1000.0
    interval: Interval = 10.0
    delay: NonNegative = 0.0
    limit: float | None = None
    passive: bool = False

    @abstractmethod
    def due(self, elapsed: float) -> float:
        """How much should be done or on its way, so many seconds after it began."""

    @property
    def done(self) -> Number:
        return SIGN[self.side] * (self._traded() - self._before)

    def on_start(self) -> None:
        self.market = self.book().market
        self._before = self._traded()
        self.after(self.delay, self._begin)

    def on_stop(self) -> None:
        if self.open_orders():
            self.cancel_all()

    def _begin(self) -> None:
        self._began = self.now
        self._timer = self.every(self.interval, self._work)
        self._work()

    def _traded(self) -> Number:
        return self.position() - self.balance.granted_positions.get(self.book().instrument, ZERO)

    def _work(self) -> None:
        book, waiting = self.book(), self.open_orders()
        whole = on_grid(self.qty, book.settings.lot, "down")
        if self.done >= whole:
            self._timer.cancel()
        if book.halted:
            return
        late = sum((order.qty or ZERO for order in waiting), ZERO)
        due = on_grid(self.due(self.now - self._began), book.settings.lot, "nearest")
        more = max(min(due, whole) - self.done - late, ZERO)
        own_best = book.best_bid if self.side == "buy" else book.best_ask
        joins = own_best if self.passive else None
        price = self._price_that_takes(late + more if joins is None else late)
        for order in waiting:
            if price is not None and order.price != price:
                self.amend(self.market, order.id, price=price)
        if joins is not None:
            price = self._within_limit(joins)
        if more and price is not None:
            self.order(self.market, self.side, more, price)

    def _price_that_takes(self, qty: Number) -> Number | None:
        """With nothing to take, the last price."""
        book = self.book()
        price = book.last
        for price, size in book.asks(50) if self.side == "buy" else book.bids(50):  # noqa: B007
            if (qty := qty - size) <= 0:
                break
        return None if price is None else self._within_limit(price)

    def _within_limit(self, price: Number) -> Number:
        tick = self.book().settings.tick
        if self.limit is None:
            limit = price
        else:
            limit = on_grid(self.limit, tick, "down" if self.side == "buy" else "up")
        # The last price may be a hidden trade's, between two ticks.
        return on_grid(
            min(price, limit) if self.side == "buy" else max(price, limit), tick, "nearest"
        )


@stock("twap")
class Twap(Worker):
    """Buys or sells `qty` in equal slices over `duration` seconds."""

    duration: Positive = 600.0

    def due(self, elapsed: float) -> float:
        return self.qty * min((elapsed + self.interval) / self.duration, 1)


class _Watcher(Worker):
    """Counts the market's volume from when it begins, its own trades included."""

    def _begin(self) -> None:
        self._volume = 0.0
        super()._begin()

    def on_start(self) -> None:
        self._volume = 0.0
        super().on_start()

    def on_trade(self, trade: Trade) -> None:
        self._volume += float(trade.qty)

    def others_volume(self) -> float:
        return max(self._volume - float(self.done), 0)


@stock("vwap")
class Vwap(_Watcher):
    """Buys or sells `qty` over `duration` seconds, in step with the volume that it expects.

    `profile` weighs equal parts of that time. With `volume`, a forecast of all that others will
    trade, it hurries while more has traded than was forecast, and waits while less has.
    """

    duration: Positive = 600.0
    profile: Annotated[list[NonNegative], Meta(min_length=1)] = [3, 2, 1.5, 1.5, 2, 3]
    volume: Positive | None = None

    def on_start(self) -> None:
        if not sum(self.profile):
            raise ValueError("`profile` needs a weight above zero")
        super().on_start()

    def due(self, elapsed: float) -> float:
        past, soon = self._share_by(elapsed), self._share_by(elapsed + self.interval)
        if self.volume is None or soon >= 1:
            return self.qty * soon
        seen = self.others_volume() / self.volume
        return self.qty * (seen + soon - past) / (seen + 1 - past)

    def _share_by(self, elapsed: float) -> float:
        parts = len(self.profile) * elapsed / self.duration
        passed = (weight * min(max(parts - n, 0), 1) for n, weight in enumerate(self.profile))
        return sum(passed) / sum(self.profile)


@stock("participation")
class Participation(_Watcher):
    """Buys or sells up to `qty`, so that its trades are `share` of the market's volume."""

    share: Annotated[float, Meta(gt=0, lt=1)] = 0.1
    interval: Interval = 1.0

    def due(self, elapsed: float) -> float:
        return self.others_volume() * self.share / (1 - self.share)
