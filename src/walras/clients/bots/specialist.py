"""The three strategic parts in a specialist market (Seppi, 1997)."""

from functools import lru_cache

from walras.clients.bots.base import PacedBot
from walras.clients.population.kinds import stock
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import Positive, Share
from walras.clients.seat.terms import on_grid
from walras.protocol import ZERO, Event, Number, Rejected, Side
from walras.protocol.designs.specialist import (
    CleanUp,
    SpecialistRequest,
    SpecialistSeat,
    SpecialistSettings,
    SpecialistStatus,
    SpecialistValue,
)


@stock("specialist")
class Specialist(Bot):
    """Names the clean-up price that solves equation (1). Its account must hold the seat.

    With `revalue`, it keeps the market's value at the tick nearest the fundamental value.
    """

    revalue: bool = True

    def on_start(self) -> None:
        self.market = self.book().market
        self._seated = _settings(self).specialist == self.name

    def on_event(self, event: Event) -> None:
        if isinstance(event, SpecialistRequest):
            self._seated = True
            self.send(CleanUp(event.market, event.best_price(), event.number))
        elif isinstance(event, SpecialistSeat):
            self._seated = event.seated

    def on_value(self, instrument: str, value: float) -> None:
        book = self.book()
        if self.revalue and self._seated and instrument == book.instrument:
            nearest = on_grid(value, book.settings.tick, "nearest")
            if nearest != _value_and_impact(self)[0]:
                self.send(SpecialistValue(self.market, nearest))

    def on_rejected(self, rejected: Rejected) -> None:
        if rejected.code == "forbidden":
            self._seated = False
        elif rejected.code == "position_limit":
            self.send(CleanUp(self.market))


@stock("active")
class ActiveTrader(PacedBot):
    """Sends market orders of exponential size, `size` on average. A share `buys` of them buy."""

    size: Positive = 25.0
    buys: Share = 0.5

    def act(self) -> None:
        side: Side = "buy" if self.rng.random() < self.buys else "sell"
        qty = on_grid(self.rng.expovariate(1 / self.size), self.book().settings.lot, "up")
        if qty and self.has_room(side):
            self.order(self.market, side, qty)


@stock("provider")
class LiquidityProvider(PacedBot):
    """The paper's value trader: tops the book up to the depths at which a share breaks even.

    It expects the orders of `active` traders with the same `size` and `buys`, and counts a cost
    of `cost` a share. With `pure`, it expects the specialist to stay silent.
    """

    size: Positive = 25.0
    buys: Share = 0.5
    cost: Positive = 0.019
    pure: bool = False
    max_position: Positive = 1e12

    def on_start(self) -> None:
        super().on_start()
        self.act()

    def act(self) -> None:
        book = self.book()
        wanted = {"buy": self._depths("buy"), "sell": self._depths("sell")}
        for order in self.open_orders():
            if order.side and order.price not in wanted[order.side]:
                self.cancel(self.market, order.id)
        sides: dict[Side, dict[Number, Number]] = {
            "buy": dict(book.bids()),
            "sell": dict(book.asks()),
        }
        for side, shown in sides.items():
            for price, depth in wanted[side].items():
                self._adjust(side, price, depth, shown.get(price, ZERO))

    def on_rejected(self, rejected: Rejected) -> None:
        """The book moved first. The next turn puts that right."""

    def _adjust(self, side: Side, price: Number, depth: Number, shown: Number) -> None:
        """Add to a level that is too thin, or take its own newest order from one too deep."""
        own = [order for order in self.open_orders() if (order.side, order.price) == (side, price)]
        # Its newest orders may not have reached the book that it sees.
        present = max(shown, sum((order.qty or ZERO for order in own), ZERO))
        if present < depth and self.has_room(side):
            self.order(self.market, side, depth - present, price, post_only=True)
        elif present > depth and own:
            newest = own[-1]
            kept = (newest.qty or ZERO) - (present - depth)
            if kept > 0:
                self.amend(self.market, newest.id, qty=kept)
            else:
                self.cancel(self.market, newest.id)

    def _depths(self, side: Side) -> dict[Number, Number]:
        settings, (value, impact) = _settings(self), _value_and_impact(self)
        sign, tick = (1 if side == "sell" else -1), settings.tick
        first = on_grid(value, tick, "down" if side == "sell" else "up") + sign * tick
        chance = self.buys if side == "sell" else 1 - self.buys
        if not chance or not settings.crowd:
            return {}
        depths = _equilibrium_depths(
            self.size,
            self.pure,
            (float(impact), float(settings.impact_power)),
            tick=float(tick),
            cost=self.cost,
            buy_probability=chance,
            crowd=float(settings.crowd),
            first_tick=float(abs(first - value) / tick),
        )
        levels = {
            first + sign * level * tick: on_grid(depth, settings.lot, "nearest")
            for level, depth in enumerate(depths)
        }
        return {price: depth for price, depth in levels.items() if depth and price > 0}


@lru_cache(maxsize=256)
def _equilibrium_depths(
    size: float, pure: bool, impact: tuple[float, float], **terms: float
) -> tuple[float, ...]:
    from walras.theory import specialist as theory  # SciPy is slow to load.

    market = theory.Market(sizes=theory.exponential(size), impact=theory.power(*impact), **terms)
    return theory.solve(market, pure=pure).depths


def _settings(bot: Bot) -> SpecialistSettings:
    settings = bot.book().settings
    if not isinstance(settings, SpecialistSettings):
        raise ValueError(f"{type(bot).__name__} needs a specialist market, not {settings.name}")
    return settings


def _value_and_impact(bot: Bot) -> tuple[Number, Number]:
    known = bot.book().latest(SpecialistStatus) or _settings(bot)
    return known.value, known.impact
