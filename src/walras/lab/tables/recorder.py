"""Turning events into the rows of tables."""

import hashlib
from collections.abc import Callable, Iterable
from typing import Any

from walras.lab.tables.schemas import SCHEMAS
from walras.lab.tables.store import Row, Tables, TableWriter
from walras.matching import Ledger
from walras.protocol import (
    Accepted,
    Amended,
    Batch,
    Book,
    Cancelled,
    Event,
    Fill,
    Granted,
    Level,
    News,
    Number,
    PrivateEvent,
    PublicEvent,
    Rejected,
    Settings,
    Trade,
    Transfer,
    pack,
    to_json,
)
from walras.protocol.numbers import Memo

CHUNK = 2048

_NO_QUOTE = [(None, None)]
_floats = Memo(lambda value: None if value is None else float(value))


class Recorder:
    """Takes the events of some markets, in order of time, and writes the tables into a folder.

    It knows a design only by what its events declare: `prints` and `posting`. An event that
    has no table of its own goes into `others`, as JSON.
    """

    def __init__(self, markets: Iterable[Settings], tables: Tables) -> None:
        tables.folder.mkdir(parents=True, exist_ok=True)
        self.tables = tables
        self.books = {settings.name: Book(settings) for settings in markets}
        self.ledger = Ledger()
        self.events = 0
        self.now = 0.0
        self._hash = hashlib.sha256()
        self._waiting: list[Event] = []
        self._writers = {name: TableWriter(tables.folder, name) for name in SCHEMAS}
        self._rows = {name: writer.rows for name, writer in self._writers.items()}
        self._add_order = self._rows["orders"].append
        self._moved: dict[str, int] = {}
        self._tops: dict[str, object] = {}
        self._prices: dict[str, Number] = {}
        self._handlers: dict[type[Event], Callable[[Any], None]] = {
            Accepted: self._accepted,
            Amended: self._amended,
            Cancelled: self._cancelled,
            Rejected: self._rejected,
            Fill: self._fill,
            Level: self._level,
            Trade: self._public,
            Batch: self._batch,
            News: self._news,
        }

    @property
    def digest(self) -> str:
        """The SHA-256 of the events' MessagePack, one after the other."""
        return self._hash.hexdigest()

    def record(self, events: list[Event]) -> None:
        self._waiting += events
        if len(self._waiting) >= CHUNK:
            self._flush()

    def record_value(self, t: float, instrument: str, value: float) -> None:
        rows = self._rows["values"]
        rows.append((t, instrument, value))
        if len(rows) >= CHUNK:
            self._writers["values"].flush()

    def close(self) -> None:
        """Write the accounts, with positions at the last prices, and finish the files."""
        self._flush()
        self._quote()
        prices: dict[str, Number] = {}
        for book in self.books.values():
            prices |= book.settings.opening_prices
        prices |= self._prices
        for account, balance in sorted(self.ledger.balances.items()):
            money = balance.cash, balance.fees, balance.profit(prices)
            self._rows["accounts"].append((account, *map(float, money)))
            self._rows["positions"] += [
                (account, instrument, float(qty), _floats[prices.get(instrument)])
                for instrument, qty in sorted(balance.positions.items())
            ]
        for writer in self._writers.values():
            writer.close()

    def _flush(self) -> None:
        events, self._waiting = self._waiting, []
        self.events += len(events)
        self._hash.update(b"".join(map(pack, events)))
        handler_of, other = self._handlers.get, self._other
        for event in events:
            if event.t != self.now:
                if self._moved:
                    self._quote()
                self.now = event.t
            handler_of(type(event), other)(event)
        for writer in self._writers.values():
            writer.flush()

    # Orders.

    def _accepted(self, event: Accepted) -> None:
        head = event.t, event.market, event.seq, event.account, str(event.id), "accepted"
        details = _json(event.details) if event.details else None
        self._add_order(
            (*head, event.side, _floats[event.price], _floats[event.qty], None, details)
        )

    def _amended(self, event: Amended) -> None:
        head = event.t, event.market, event.seq, event.account, str(event.id), "amended"
        details = _json(event.details) if event.details else None
        self._add_order((*head, None, _floats[event.price], _floats[event.qty], None, details))

    def _cancelled(self, event: Cancelled) -> None:
        head = event.t, event.market, event.seq, event.account, str(event.id), "cancelled"
        self._add_order((*head, None, None, _floats[event.qty], event.reason, None))

    def _rejected(self, event: Rejected) -> None:
        order_id = None if event.id is None else str(event.id)
        head = event.t, event.market, event.seq, event.account, order_id, "rejected"
        details = _json({"command": event.command, "reason": event.reason})
        self._add_order((*head, None, None, None, event.code, details))

    def _fill(self, event: Fill) -> None:
        instrument = self.books[event.market].instrument
        self.ledger.apply(event, instrument)
        head = event.t, event.market, event.seq, event.account, str(event.id), instrument
        amounts = _floats[event.price], _floats[event.qty], _floats[event.fee]
        self._rows["fills"].append((*head, event.side, *amounts, event.maker))

    # Public events.

    def _level(self, event: Level) -> None:
        self.books[event.market].apply(event)
        self._moved[event.market] = event.seq

    def _quote(self) -> None:
        """A row for each market whose best bid or offer changed over the instant just ended."""
        for market, seq in self._moved.items():
            book = self.books[market]
            top = (book.bids(1) or _NO_QUOTE)[0] + (book.asks(1) or _NO_QUOTE)[0]
            if top != self._tops.get(market):
                self._tops[market] = top
                self._rows["quotes"].append((self.now, market, seq, *map(_floats.__getitem__, top)))
        self._moved.clear()

    def _public(self, event: PublicEvent) -> None:
        book = self.books[event.market]
        book.apply(event)
        side = getattr(event, "side", None)
        for instrument, price, qty in event.prints(book.instrument):
            self._prices[instrument] = price
            if qty:
                row = *_head(event), instrument, _floats[price], _floats[qty], side
                self._rows["trades"].append(row)

    def _batch(self, event: Batch) -> None:
        self._public(event)
        own = self.books[event.market].instrument
        printed: Iterable[tuple[str, Number | None, Number | None]] = event.prints(own)
        for instrument, price, volume in printed or [(own, event.price, event.volume)]:
            result = _floats[price], _floats[volume], event.failure
            self._rows["batches"].append((*_head(event), event.number, instrument, *result))

    def _news(self, event: News) -> None:
        row = *_head(event), event.instrument, float(event.change), event.headline
        self._rows["news"].append(row)

    # What a design adds.

    def _other(self, event: Event) -> None:
        account = None
        if isinstance(event, PublicEvent):
            self._public(event)
        elif isinstance(event, PrivateEvent):
            account = event.account
            book = self.books[event.market]
            self.ledger.apply(event, book.instrument)
            if not isinstance(event, Granted | Transfer):
                self._posted(event, book)
        self._rows["others"].append((*_head(event), event.type, account, _json(event)))

    def _posted(self, event: PrivateEvent, book: Book) -> None:
        """A design's own kind of fill: one row for each instrument that it moved."""
        if (posting := event.posting(book.instrument)) is None:
            return
        fee = float(posting.fee)
        for instrument, qty in posting.positions.items():
            if qty:
                alone = len(posting.positions) == 1
                price = -posting.cash / qty if alone else book.prices.get(instrument)
                terms = "buy" if qty > 0 else "sell", _floats[price], abs(float(qty)), fee, None
                self._rows["fills"].append((*_head(event), event.account, None, instrument, *terms))
                fee = 0.0


def _head(event: Event) -> Row:
    return event.t, event.market, event.seq


def _json(value: object) -> str:
    return to_json(value).decode()
