"""Bots that people can learn from, and beat."""

from functools import partial

from walras.clients.bots.classic import MarketMaker
from walras.clients.population.kinds import stock
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive, Rate
from walras.protocol import Book, Cancelled, Event, Side


@stock("zero_intelligence")
class ZeroIntelligence(Bot):
    """Names random prices from `low` to `high` that cannot lose money (Gode and Sunder, 1993).

    It trades one unit at a time, `rate` times a second, wherever it was dealt private values.
    """

    rate: Rate = 0.3
    low: NonNegative = 1.0
    high: Positive = 200.0

    def on_start(self) -> None:
        self.every(1 / self.rate, self._act, poisson=True)

    def on_event(self, event: Event) -> None:
        if isinstance(event, Cancelled) and event.reason == "requested":
            self._name_a_price(self.book(event.market))

    def _act(self) -> None:
        for market in self.watches():
            # The new order waits for the cancellation: had the old one traded meanwhile, the new
            # one would be priced for the wrong unit.
            if self.open_orders(market):
                self.cancel_all(market)
            else:
                self._name_a_price(self.book(market))

    def _name_a_price(self, book: Book) -> None:
        balance = self.balance
        values = balance.values.get(book.instrument, [])
        sells = balance.granted_positions.get(book.instrument, 0) > 0
        unit = int(self.position(book.instrument)) - sells
        if 0 <= unit < len(values) and not book.halted:
            value = float(values[unit])
            side: Side = "sell" if sells else "buy"
            bound = max(self.high, value) if sells else min(self.low, value)
            self.order(book.market, side, 1, self.rng.uniform(value, bound))


@stock("slow_maker")
class SlowMaker(MarketMaker):
    """A `maker` that learns of each change in value `reaction` seconds late.

    That is long enough for a person to snipe it. It restores what has traded only once it has
    caught up, so that each stale quote can be taken once.
    """

    reaction: NonNegative = 3.0

    def on_start(self) -> None:
        self._known = super().fair_value()
        self._unread = 0
        super().on_start()

    def on_value(self, instrument: str, value: float) -> None:
        if instrument == self.book().instrument:
            self._unread += 1
            self.after(self.reaction, partial(self._learn, value))

    def fair_value(self) -> float:
        return self._known

    def act(self) -> None:
        if not self._unread:
            super().act()

    def _learn(self, value: float) -> None:
        self._known = value
        self._unread -= 1
        if not self.book().halted:
            super().act()
