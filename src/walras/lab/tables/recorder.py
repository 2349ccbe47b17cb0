"""Turning events into the rows of tables."""

import hashlib
from bisect import bisect_right
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

from walras.lab.tables.columns import ORDER_EVENTS, json_text, order_columns
from walras.lab.tables.quotes import Quotes
from walras.lab.tables.samples import Samples
from walras.lab.tables.sampling import check_interval
from walras.lab.tables.schemas import SCHEMAS
from walras.lab.tables.store import Row, Tables, TableWriter
from walras.lab.tables.terms import Terms
from walras.matching import Ledger
from walras.protocol import (
    Batch,
    Book,
    Command,
    Event,
    Fill,
    Granted,
    Level,
    Marks,
    News,
    Number,
    Order,
    Posting,
    PrivateEvent,
    PublicEvent,
    Settings,
    Trade,
    Transfer,
    pack,
)
from walras.protocol.fundamental import TrueValues
from walras.protocol.marks import news_of
from walras.protocol.numbers import floats
from walras.protocol.scenario import Mark

CHUNK = 4096

_INSTANT = attrgetter("t")


class Recorder:
    """Takes the events of some markets, in order of time, and writes the tables into a folder.

    It knows a design only by what its events declare: `prints` and `posting`. An event that
    has no table of its own goes into `others`, as JSON. No table depends on how the events are
    split into calls, so long as a command or a value comes before the events of its instant.

    Profits and depth are sampled `every` so many seconds. `with_commands` promises that
    `note_command` will be called. A live run's positions may be valued at `true_values`.
    """

    def __init__(
        self,
        markets: Iterable[Settings],
        tables: Tables,
        mark: Mark = "last",
        *,
        every: float = 1.0,
        with_commands: bool = False,
        true_values: TrueValues | None = None,
    ) -> None:
        check_interval(every)
        tables.folder.mkdir(parents=True, exist_ok=True)
        self.tables = tables
        self.books = {settings.name: Book(settings) for settings in markets}
        self.marks = {name: Marks(book.settings) for name, book in self.books.items()}
        self.ledger = Ledger()
        self.events = 0
        self.now = 0.0
        self._hash = hashlib.sha256()
        self._waiting: list[Event] = []
        self._writers = {name: TableWriter(tables.folder, name) for name in SCHEMAS}
        self._rows = {name: writer.rows for name, writer in self._writers.items()}
        self._quotes = Quotes(self._rows["quotes"])
        self._mark = mark
        self._terms = Terms(complete=with_commands)
        self._true_values = true_values
        self._samples = Samples(
            self._writers, every, self.ledger, self.marks.values(), self._quotes, true_values
        )
        self._unpriced: list[tuple[PrivateEvent, Posting]] = []
        self._handlers: dict[type[Event], Callable[[Any], None]] = {
            Fill: self._fill,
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

    def note_command(self, account: str, command: Command, t: float | None = None) -> None:
        """Note the terms of a command that reached its market at `t`, for the `orders` table.

        A driver may leave out an order that is accepted and has only a side, a size and a price.
        """
        if type(command) is Order:
            self._terms.note(account, command, t)

    def record_value(self, t: float, instrument: str, value: float) -> None:
        if self._mark == "value":
            self._samples.mark_at(t, instrument, value)
        rows = self._rows["values"]
        rows.append((t, instrument, value))
        if len(rows) >= CHUNK:
            self._writers["values"].flush()

    def close(self, end: float = 0.0) -> None:
        """Write the accounts, with positions at their marks, and finish the files.

        The last sample is taken at `end`, or at the last event if that is later.
        """
        self._flush()
        self._quotes.finish()
        self._price_postings()
        end = max(end, self.now)
        prices = self._samples.finish(end)
        if self._true_values:
            values = self._true_values.at(end, news_of(self.marks.values()))
            self._rows["values"] += [(end, *each) for each in values.items()]
        for account, balance in sorted(self.ledger.balances.items()):
            money = balance.cash, balance.fees, balance.profit(prices)
            self._rows["accounts"].append((account, *map(float, money)))
            self._rows["positions"] += [
                (account, instrument, float(qty), floats[prices.get(instrument)])
                for instrument, qty in sorted(balance.positions.items())
            ]
        for writer in self._writers.values():
            writer.close()

    def _flush(self) -> None:
        events, self._waiting = self._waiting, []
        if not events:
            return
        self.events += len(events)
        self.now = events[-1].t
        # One call packs them all. The list's header is left out: a nil takes one byte.
        header = len(pack([None] * len(events))) - len(events)
        self._hash.update(memoryview(pack(events))[header:])
        orders: list[Event] = []
        start = 0
        while start < len(events):
            self._samples.pass_to(events[start].t)
            end = bisect_right(events, self._samples.due, start + 1, key=_INSTANT)
            self._apply(events[start:end], orders)
            start = end
        if orders:
            self._writers["orders"].add(order_columns(orders, self._terms))
        for writer in self._writers.values():
            writer.flush()

    def _apply(self, events: list[Event], orders: list[Event]) -> None:
        level, handler_of, other = self._quotes.apply, self._handlers.get, self._other
        for event in events:
            if type(event) is Level:
                level(event)
            elif type(event) in ORDER_EVENTS:
                orders.append(event)
            else:
                handler_of(type(event), other)(event)

    def _fill(self, event: Fill) -> None:
        instrument = self.books[event.market].instrument
        self.ledger.apply(event, instrument)
        self.marks[event.market].apply(event)
        head = event.t, event.market, event.seq, event.account, str(event.id), instrument
        amounts = floats[event.price], floats[event.qty], floats[event.fee]
        self._rows["fills"].append((*head, event.side, *amounts, event.maker))

    def _public(self, event: PublicEvent) -> None:
        book = self.books[event.market]
        book.apply(event)
        self.marks[event.market].apply(event)
        if self._unpriced:
            self._price_postings()
        side = getattr(event, "side", None)
        for instrument, price, qty in event.prints(book.instrument):
            if qty:
                row = *_head(event), instrument, floats[price], floats[qty], side
                self._rows["trades"].append(row)

    def _batch(self, event: Batch) -> None:
        self._public(event)
        own = self.books[event.market].instrument
        printed: Iterable[tuple[str, Number | None, Number | None]] = event.prints(own)
        for instrument, price, volume in printed or [(own, event.price, event.volume)]:
            result = floats[price], floats[volume], event.failure
            self._rows["batches"].append((*_head(event), event.number, instrument, *result))

    def _news(self, event: News) -> None:
        self.marks[event.market].apply(event)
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
            self.marks[event.market].apply(event)
            posting = event.posting(book.instrument)
            if posting and not isinstance(event, Granted | Transfer):
                self._unpriced.append((event, posting))
        self._rows["others"].append((*_head(event), event.type, account, json_text(event)))

    def _price_postings(self) -> None:
        """A design's own kind of fill gives a row for each instrument that it moved.

        One that moved several comes just ahead of the batch that says at what prices.
        """
        for event, posting in self._unpriced:
            prices, fee = self.books[event.market].prices, float(posting.fee)
            for instrument, qty in posting.positions.items():
                if not qty:
                    continue
                alone = len(posting.positions) == 1
                price = float(-posting.cash / qty) if alone else floats[prices.get(instrument)]
                terms = "buy" if qty > 0 else "sell", price, abs(float(qty)), fee, None
                self._rows["fills"].append((*_head(event), event.account, None, instrument, *terms))
                fee = 0.0
        self._unpriced.clear()


def _head(event: Event) -> Row:
    return event.t, event.market, event.seq
