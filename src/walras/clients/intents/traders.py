"""What the intent traders share, and the two that trade for profit: a quoter and a sniper."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Annotated

from msgspec import Meta

from walras.clients.intents.dialects import dialect_of
from walras.clients.intents.intents import Ladder
from walras.clients.seat.bounds import NonNegative, Positive
from walras.clients.seat.strategist import Option, Payoff, Strategist, Takings
from walras.protocol import SIGN, Event, Fill, Settings, Side
from walras.protocol.designs.flow import FlowFills

Choices = Mapping[str, Iterable[Option]]

_MARGIN_TICKS = (0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16)


class IntentTrader(Strategist):
    """`price` is its guess where neither the scenario nor the market offers one."""

    price: float = 100.0

    def on_start(self) -> None:
        self.market = self.book().market
        self.dialect = dialect_of(self.book().settings)(self)

    def potential(self) -> float:
        return 0.0

    def fair_value(self) -> float:
        book, instrument = self.book(self.dialect.lit), self.dialect.instrument
        value = self.value(instrument)
        known = book.mid or book.prices.get(instrument) if value is None else value
        return self.price if known is None else float(known)

    def watches(self) -> list[str]:
        return [self.book().market]

    @property
    def halted(self) -> bool:
        return self.book().halted or self.book(self.dialect.lit).halted


class Dealer(IntentTrader):
    """Trades for profit. Holding q units for a second costs it `holding_cost` times q²."""

    holding_cost: NonNegative = 1e-7

    def payoff(self, takings: Takings) -> Payoff:
        return Payoff(takings.gain, inventory=self.holding_cost * takings.exposure)


class Quoter(Dealer):
    """Quotes around the value, as tightly as it can while earning `margin` a unit on average.

    A fill that earns less, against the value as it then knows it, widens its spread, and one that
    earns more narrows it: a shortfall on `memory` units widens it by that much. It follows the
    value at once, and restores what has traded after `refresh` seconds. At `max_position` its
    quotes lean `lean` against its inventory, by default `margin`, and it stops adding to it.
    """

    size: Positive = 50.0
    levels: Annotated[int, Meta(ge=1, le=1000)] = 3
    step: Positive = 0.01
    margin: Positive = 0.01
    memory: Positive = 1000.0
    refresh: Positive = 0.5
    max_position: Positive = 5000.0
    lean: NonNegative | None = None

    def choices(self, market: Settings) -> Choices:
        return {
            "margin": _times(float(market.tick), _MARGIN_TICKS),
            "size": _times(self.size, (1 / 5, 1 / 2, 1, 2, 4)),
            "levels": (1, 2, 3, 5),
            "max_position": _times(self.max_position, (1 / 25, 1 / 10, 3 / 10, 1, 10)),
        }

    def on_start(self) -> None:
        super().on_start()
        self.half_spread = self.margin
        self._centre = self.fair_value()
        self._quote(refill=True)
        self.every(self.refresh, partial(self._quote, refill=True))

    def on_value(self, instrument: str, value: float) -> None:
        if instrument == self.dialect.instrument:
            self._quote(refill=False)

    def on_event(self, event: Event) -> None:
        instrument = self.dialect.instrument
        if isinstance(event, Fill | FlowFills):
            posting = event.posting(instrument)
            bought = float(posting.positions.get(instrument, 0))
            earned = float(posting.cash - posting.fee) + bought * self.fair_value()
            shortfall = (self.margin * abs(bought) - earned) / max(self.memory, abs(bought))
            self.half_spread = max(self.half_spread + shortfall, self.margin)

    def _quote(self, *, refill: bool) -> None:
        if self.halted:
            return
        load = float(self.position(self.dialect.instrument)) / self.max_position
        centre = self.fair_value() - (self.margin if self.lean is None else self.lean) * load
        rising = centre > self._centre
        self._centre = centre
        # The side that the move has left stale goes first.
        sides: tuple[Side, Side] = ("sell", "buy") if rising else ("buy", "sell")
        for side in sides:
            size = self.size if SIGN[side] * load < 1 else 0.0
            best = centre - SIGN[side] * self.half_spread
            self.dialect.quote(Ladder(side, best, self.step, self.levels, size), refill=refill)


class Sniper(Dealer):
    """When the value moves by `threshold` or more, it takes up to `size` of what is now stale.

    It asks for a gain of `edge` a unit. If `blind`, it also tries where orders are not displayed.
    """

    size: Positive = 200.0
    threshold: NonNegative = 0.03
    edge: NonNegative = 0.01
    blind: bool = True

    def choices(self, market: Settings) -> Choices:
        return {
            "edge": _times(float(market.tick), (0, 1, 2, 4, 8)),
            "size": _times(self.size, (1 / 4, 1, 4)),
        } | for_dialect(market, blind=(False, True))

    def on_start(self) -> None:
        super().on_start()
        self.dialect.blind = self.blind
        self._value = self.fair_value()

    def on_value(self, instrument: str, value: float) -> None:
        if instrument != self.dialect.instrument:
            return
        move, self._value = value - self._value, value
        if abs(move) < self.threshold or self.halted:
            return
        if self.open_orders():  # An order that waits for a batch has gone stale itself.
            self.cancel_all()
        side: Side = "buy" if move > 0 else "sell"
        self.dialect.take(side, self.size, value - SIGN[side] * self.edge)


def for_dialect(market: Settings, **choices: Iterable[Option]) -> dict[str, Iterable[Option]]:
    """Those of the choices that matter in a market's dialect."""
    return {name: each for name, each in choices.items() if name in dialect_of(market).rules}


def _times(unit: float, factors: Iterable[float]) -> list[float]:
    return [float(f"{unit * factor:.12g}") for factor in factors]
