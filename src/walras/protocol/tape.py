"""A market's recent past: its newest public events, and candles by instrument."""

from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import groupby
from typing import Any, Generic

from msgspec import Struct

from walras.protocol.book import Book, Snapshot
from walras.protocol.events import Accepted, Amended, Batch, Cancelled, Fill, Level, Rejected, Trade
from walras.protocol.journal import E
from walras.protocol.marks import Marks, SavedMarks
from walras.protocol.messages import Event, PublicEvent, Settings
from walras.protocol.minutes import Minutes, Record
from walras.protocol.numbers import Number, sum_of
from walras.protocol.rounds import RoundStatus

RECENT_EVENTS = 100
CANDLES_PER_INSTRUMENT = 1_800
CANDLES_PER_MARKET = 5_000
"""Market data stores them all every few seconds, and each gateway holds a copy."""

_ROUTINE = frozenset({Level, Trade, Fill, Accepted, Amended, Cancelled, Rejected})


class Candle(Struct, array_like=True, gc=False):
    """The prices and volume of a period that starts at `t`."""

    t: int
    open: Number
    high: Number
    low: Number
    close: Number
    volume: Number


class SavedTape(Struct, Generic[E], frozen=True):
    snapshot: Snapshot[E]
    recent: list[E]
    candles: dict[str, list[Candle]]
    marks: SavedMarks | None = None
    rounds: dict[int, Record] = {}


class Tape:
    """A `Book` with its past. A second in which nothing printed has no candle.

    Its `minutes` name accounts, and are for the operator alone.
    """

    def __init__(self, settings: Settings, saved: SavedTape[Event] | None = None) -> None:
        self.book = Book(settings, saved.snapshot if saved else None)
        self.recent: deque[Event] = deque(saved.recent if saved else (), maxlen=RECENT_EVENTS)
        """The newest public events, other than `level` and `batch`."""
        instruments = max(len(settings.opening_prices), 1)
        kept = max(min(CANDLES_PER_INSTRUMENT, CANDLES_PER_MARKET // instruments), 1)
        self.candles: dict[str, deque[Candle]] = defaultdict(lambda: deque(maxlen=kept))
        for instrument, candles in (saved.candles if saved else {}).items():
            self.candles[instrument].extend(candles)
        self.marks = Marks(settings, (saved.marks or _marks_from_candles(saved)) if saved else None)
        self.minutes = Minutes(settings.symbol, saved.rounds if saved else None)

    def apply(self, event: Event) -> None:
        """Take in the next event. Of the private ones it needs fills, and in a class all."""
        self.book.apply(event)
        if type(event) is Level:
            return
        self.marks.apply(event)
        if self.minutes.current or type(event) is RoundStatus:
            self.minutes.apply(event)
        if isinstance(event, PublicEvent):
            if type(event) is not Batch:
                self.recent.append(event)
            for instrument, price, volume in event.prints(self.book.instrument):
                candle = Candle(int(event.t), price, price, price, price, volume)
                _extend(self.candles[instrument], candle)

    def apply_all(self, events: list[Any]) -> None:
        """`apply` for each. A book's levels and trades are taken in by the run, for much less."""
        if not events:
            return
        if self.minutes.current or not _ROUTINE.issuperset(map(type, events)):
            for event in events:
                self.apply(event)
            return
        levels, dealings, trades = {}, [], []
        for event in events:
            kind = type(event)
            if kind is Level:
                levels[event.side, event.price] = event
            elif kind is Fill:
                dealings.append(event)
            elif kind is Trade:
                dealings.append(event)
                trades.append(event)
        for event in (*levels.values(), *trades[-1:]):
            self.book.apply(event)
        self.book.seq = events[-1].seq
        self.marks.apply_trades(dealings)
        self.recent.extend(trades)
        for second, group in groupby(trades, lambda trade: int(trade.t)):
            run = list(group)
            prices, volume = [each.price for each in run], sum_of([each.qty for each in run])
            candle = Candle(second, prices[0], max(prices), min(prices), prices[-1], volume)
            _extend(self.candles[self.book.instrument], candle)

    def save(self) -> SavedTape[Event]:
        candles = {instrument: list(candles) for instrument, candles in self.candles.items()}
        kept = self.marks.save(), self.minutes.records
        return SavedTape(self.book.snapshot(), list(self.recent), candles, *kept)


def _marks_from_candles(saved: SavedTape[Event]) -> SavedMarks:
    """For a tape that was stored without its marks."""
    newest = {name: candles[-1] for name, candles in saved.candles.items() if candles}
    return SavedMarks({name: (candle.t, candle.close) for name, candle in newest.items()})


def regroup(candles: Iterable[Candle], seconds: int) -> list[Candle]:
    """Join candles into longer ones."""
    joined: list[Candle] = []
    for c in candles:
        _extend(joined, Candle(c.t - c.t % seconds, c.open, c.high, c.low, c.close, c.volume))
    return joined


def _extend(candles: deque[Candle] | list[Candle], new: Candle) -> None:
    if candles and (last := candles[-1]).t == new.t:
        last.high, last.low = max(last.high, new.high), min(last.low, new.low)
        last.close = new.close
        last.volume += new.volume
    else:
        candles.append(new)
