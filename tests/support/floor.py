"""A trading floor for tests that read like a ladder on a whiteboard."""

from itertools import count

from walras.lab import solve
from walras.matching import Engine, Exchange, Ledger
from walras.protocol import Command, Settings, convert


class Outcome(list):
    """The events of one step."""

    def of(self, kind):
        return [event for event in self if event.type == kind]

    @property
    def fills(self):
        return [(fill.account, fill.qty, fill.price) for fill in self.of("fill")]

    @property
    def cancels(self):
        return [(event.account, event.qty, event.reason) for event in self.of("cancelled")]

    @property
    def rejection(self):
        """The code of the rejection, which must then be the only event."""
        rejected = self.of("rejected")
        assert not rejected or len(self) == 1, self
        return rejected[0].code if rejected else None


class Floor:
    """Drives one market. `amend` and `cancel` act on an account's newest order by default."""

    def __init__(self, design="book", name="X", beside=None, **settings):
        self.name = name
        self.exchange = beside.exchange if beside else Exchange(solve)
        self.ledger = beside.ledger if beside else Ledger()
        self._clock = beside._clock if beside else [0.0]
        self._ids = count(1)
        self._newest = {}
        self.settings = convert({"name": name, "design": design, **settings}, Settings)
        self._opened = self.now
        self._record(self.exchange.open(self.settings, self.now))

    @property
    def now(self):
        return self._clock[0]

    @property
    def book(self):
        return self.exchange.books[self.name]

    @property
    def bids(self):
        return self.book.bids()

    @property
    def asks(self):
        return self.book.asks()

    def send(self, account, kind, **fields):
        command = convert({"type": kind, "market": self.name, **fields}, Command)
        return self._record(self.exchange.submit(self.now, account, command))

    def order(self, account, side, qty, at=None, id=None, **terms):
        self._newest[account] = id = f"o{next(self._ids)}" if id is None else id
        return self.send(account, "order", id=id, side=side, qty=qty, price=at, **terms)

    def buy(self, account, qty, at=None, **terms):
        return self.order(account, "buy", qty, at, **terms)

    def sell(self, account, qty, at=None, **terms):
        return self.order(account, "sell", qty, at, **terms)

    def amend(self, account, id=None, **terms):
        return self.send(account, "amend", id=id or self._newest[account], **terms)

    def cancel(self, account, id=None):
        return self.send(account, "cancel", id=id or self._newest[account])

    def open_orders(self, account):
        return self.send(account, "list_orders")[0].orders

    def wait(self, seconds):
        self._clock[0] = round(self.now + seconds, 6)
        return self._record(self.exchange.advance(self.now))

    def restart(self):
        """Replace the market by one restored from its snapshot."""
        snapshot = self.exchange.engines[self.name].snapshot()
        self.exchange.engines[self.name] = Engine(self.settings, self._opened, snapshot)

    def _record(self, events):
        for event in events:
            self.ledger.apply(event, self.exchange.books[event.market].instrument)
        return Outcome(events)
