"""A market as the public sees it, kept up to date from its public events."""

from bisect import bisect_left, insort
from typing import Generic, TypeVar

from walras.protocol.commands import ReferenceQuote
from walras.protocol.events import Level, Status, Trade
from walras.protocol.journal import E
from walras.protocol.messages import Event, Message, PublicEvent, Settings, Side
from walras.protocol.numbers import Number

Levels = list[tuple[Number, Number]]
P = TypeVar("P", bound=PublicEvent)
_HALF = Number("0.5")


class Snapshot(Message, Generic[E], frozen=True, tag="snapshot"):
    """A market's public state after event `seq`.

    `prices` are the last by instrument. `latest` holds the newest public event of each type
    other than `level`, which is how a design shows its phase.
    """

    market: str
    seq: int
    bids: Levels
    asks: Levels
    halted: bool
    prices: dict[str, Number]
    latest: list[E]


class Book:
    """Displayed depth, last prices and the newest public event of each type."""

    def __init__(self, settings: Settings, snapshot: Snapshot[Event] | None = None) -> None:
        self.settings = settings
        self.market = settings.name
        self.instrument = settings.symbol
        self.seq = 0
        self.halted = False
        self.prices = dict(settings.opening_prices)
        self._latest: dict[type, Event] = {}
        self._sizes: dict[Side, dict[Number, Number]] = {"buy": {}, "sell": {}}
        self._sorted: dict[Side, list[Number]] = {"buy": [], "sell": []}
        if snapshot:
            self.load(snapshot)

    @property
    def best_bid(self) -> Number | None:
        prices = self._sorted["buy"]
        return prices[-1] if prices else None

    @property
    def best_ask(self) -> Number | None:
        prices = self._sorted["sell"]
        return prices[0] if prices else None

    @property
    def mid(self) -> Number | None:
        bid, ask = self.best_bid, self.best_ask
        return None if bid is None or ask is None else (bid + ask) * _HALF

    @property
    def spread(self) -> Number | None:
        bid, ask = self.best_bid, self.best_ask
        return None if bid is None or ask is None else ask - bid

    @property
    def last(self) -> Number | None:
        return self.prices.get(self.instrument)

    def bids(self, depth: int | None = None) -> Levels:
        """(price, size) pairs, highest first."""
        prices, sizes = self._sorted["buy"], self._sizes["buy"]
        start = 0 if depth is None else max(len(prices) - depth, 0)
        return [(price, sizes[price]) for price in reversed(prices[start:])]

    def asks(self, depth: int | None = None) -> Levels:
        """(price, size) pairs, lowest first."""
        sizes = self._sizes["sell"]
        return [(price, sizes[price]) for price in self._sorted["sell"][:depth]]

    def latest(self, kind: type[P]) -> P | None:
        """The newest public event of a type, such as `Batch`."""
        event = self._latest.get(kind)
        return event if isinstance(event, kind) else None

    def quote_for(self, follower: str) -> ReferenceQuote:
        """The command that tells a market which follows this one how it stands."""
        return ReferenceQuote(follower, self.best_bid, self.best_ask, self.halted)

    def apply(self, event: Event) -> None:
        """Take in the market's next event. A private one only advances `seq`."""
        self.seq = event.seq
        if type(event) is Level:
            sizes, price = self._sizes[event.side], event.price
            if event.qty:
                if price not in sizes:
                    insort(self._sorted[event.side], price)
                sizes[price] = event.qty
            elif sizes.pop(price, None) is not None:
                prices = self._sorted[event.side]
                del prices[bisect_left(prices, price)]
        elif isinstance(event, PublicEvent):
            self._latest[type(event)] = event
            if type(event) is Trade:
                self.prices[self.instrument] = event.price
            elif type(event) is Status:
                self.halted = event.halted
            else:
                self.prices.update(row[:2] for row in event.prints(self.instrument))

    def snapshot(self, depth: int | None = None) -> Snapshot[Event]:
        bids, asks, latest = self.bids(depth), self.asks(depth), list(self._latest.values())
        return Snapshot(self.market, self.seq, bids, asks, self.halted, dict(self.prices), latest)

    def copy(self) -> "Book":
        """One that stays as this is now."""
        twin = Book.__new__(Book)
        vars(twin).update(vars(self), prices=self.prices.copy(), _latest=self._latest.copy())
        twin._sizes = {side: sizes.copy() for side, sizes in self._sizes.items()}
        twin._sorted = {side: prices.copy() for side, prices in self._sorted.items()}
        return twin

    def load(self, snapshot: Snapshot[Event]) -> None:
        self.seq, self.halted, self.prices = snapshot.seq, snapshot.halted, dict(snapshot.prices)
        self._latest = {type(event): event for event in snapshot.latest}
        self._sizes = {"buy": dict(snapshot.bids), "sell": dict(snapshot.asks)}
        self._sorted = {side: sorted(sizes) for side, sizes in self._sizes.items()}
