"""Three traders: one that needs to trade, one that quotes, and one that takes stale quotes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

from msgspec import Meta

from walras.clients.bot import Bot
from walras.clients.bots.base import NonNegative, Positive
from walras.clients.intents.dialects import dialect_for
from walras.clients.intents.intents import Ladder, Need
from walras.protocol import SIGN, Cancelled, Event, Fill, OrderId, Rejected, Side
from walras.protocol.designs.flow import FlowFills


class IntentTrader(Bot):
    """`price` is its guess where neither the scenario nor the market offers one."""

    price: float = 100.0

    def on_start(self) -> None:
        self.market = self.book().market
        self.dialect = dialect_for(self)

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


class Investor(IntentTrader):
    """Needs to buy or sell `rate` times a second, each time within `patience` seconds.

    A need's size and premium are exponential, with the means `size` and `premium`. Its limit is
    the value, as it then stands, plus the premium. Its urgency rises in `steps`.
    """

    rate: Positive = 0.1
    size: Positive = 50.0
    premium: Positive = 0.15
    patience: Positive = 10.0
    steps: Annotated[int, Meta(ge=1, le=1000)] = 5

    def __init__(self, **parameters: object) -> None:
        super().__init__(**parameters)
        self.need_listeners: list[Callable[[Need], object]] = []
        self._needs: list[Need] = []

    def on_start(self) -> None:
        super().on_start()
        self.every(1 / self.rate, self._draw_need, poisson=True)

    def pursue(self, side: Side, qty: float, premium: float) -> Need:
        """Take on a need."""
        limit = self.fair_value() + SIGN[side] * premium
        need = Need(side, qty, premium, limit, self.now, self.now + self.patience)
        self._needs.append(need)
        for listener in self.need_listeners:
            listener(need)
        self._step(need, 0)
        return need

    def on_value(self, instrument: str, value: float) -> None:
        if instrument == self.dialect.instrument:
            self._work(*self._needs)

    def on_event(self, event: Event) -> None:
        if self.dialect.is_cue(event):
            self._work(*self._needs)
        for order_id, qty, is_gone in _outcomes(event):
            for need in self._needs:
                if need.working and need.working.id == order_id:
                    need.filled += qty
                    need.waited += qty * (event.t - need.start)
                    if is_gone:
                        need.working = None
                        if isinstance(event, Cancelled):
                            self.after(0, partial(self._work, need))

    def _draw_need(self) -> None:
        """These are its only draws, so its needs are the same under every design."""
        side: Side = "buy" if self.rng.random() < 0.5 else "sell"
        lot = float(self.book().settings.lot)
        lots = max(round(self.rng.expovariate(1 / self.size) / lot), 1)
        self.pursue(side, lots * lot, self.rng.expovariate(1 / self.premium))

    def _step(self, need: Need, step: int) -> None:
        need.urgency = step / (self.steps - 1) if self.steps > 1 else 1.0
        self._needs = [each for each in self._needs if each.working or self._has_time(each)]
        self._work(need)
        if step + 1 < self.steps and need.left > 0:
            self.after(self.patience / self.steps, partial(self._step, need, step + 1))

    def _has_time(self, need: Need) -> bool:
        """An order sent in the last moments would arrive already expired."""
        return need.left > 0 and self.now < need.deadline - self.patience / self.steps / 4

    def _work(self, *needs: Need) -> None:
        if needs and not self.halted:
            value = self.fair_value()
            for need in filter(self._has_time, needs):
                self.dialect.work(need, value)


class Quoter(IntentTrader):
    """Quotes around the value, as tightly as it can while earning `margin` a unit on average.

    A fill that earns less, against the value as it then knows it, widens its spread, and one that
    earns more narrows it: a shortfall on `memory` units widens it by that much. It follows the
    value at once, and restores what has traded after `refresh` seconds. At `max_position` its
    quotes lean `margin` against its inventory, and it stops adding to it.
    """

    size: Positive = 50.0
    levels: Annotated[int, Meta(ge=1, le=1000)] = 3
    step: Positive = 0.01
    margin: Positive = 0.01
    memory: Positive = 1000.0
    refresh: Positive = 0.5
    max_position: Positive = 5000.0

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
        centre = self.fair_value() - self.margin * load
        rising = centre > self._centre
        self._centre = centre
        # The side that the move has left stale goes first.
        sides: tuple[Side, Side] = ("sell", "buy") if rising else ("buy", "sell")
        for side in sides:
            size = self.size if SIGN[side] * load < 1 else 0.0
            best = centre - SIGN[side] * self.half_spread
            self.dialect.quote(Ladder(side, best, self.step, self.levels, size), refill=refill)


class Sniper(IntentTrader):
    """When the value moves by `threshold` or more, it takes up to `size` of what is now stale.

    It asks for a gain of `edge` a unit.
    """

    size: Positive = 200.0
    threshold: NonNegative = 0.03
    edge: NonNegative = 0.01

    def on_start(self) -> None:
        super().on_start()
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


def _outcomes(event: Event) -> Iterator[tuple[OrderId | None, float, bool]]:
    """What an event did to orders: (id, how much of it filled, whether it is gone)."""
    if isinstance(event, Fill):
        yield event.id, float(event.qty), not event.left
    elif isinstance(event, FlowFills):
        for order_id, qty, left in zip(event.ids, event.qtys, event.left, strict=True):
            yield order_id, float(qty), left == "0"
    elif isinstance(event, Cancelled) or (
        isinstance(event, Rejected) and event.command in ("order", "flow_order")
    ):
        yield event.id, 0.0, True
