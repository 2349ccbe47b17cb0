"""What the service remembers is bounded, and what it forgets can make no second order."""

import time

import pytest

from tests.support.fix import BUY, Received, framed, now, written
from walras.bus import Bus
from walras.fix import blotter, clerk
from walras.fix.exchange import Exchange
from walras.fix.mailbox import Mailboxes
from walras.fix.message import Message
from walras.fix.store import Store
from walras.fix.wire import Cutter
from walras.matching import Engine
from walras.protocol import Command, Envelope, pack, unpack
from walras.protocol.designs.book import BookSettings
from walras.protocol.frames import Limits
from walras.protocol.journal import Commit, Position


class Bench(Store):
    """The application on a real book, with a store that saves at once, and to a dictionary."""

    def __init__(self):
        super().__init__(None, None, 0)
        self.saved_keys = set()
        self.mailboxes, self.settings = Mailboxes(self), BookSettings(name="X")
        self.exchange = Exchange(Bus(None), self, self.mailboxes, Limits())
        self.lane, self.engine = self.exchange.open_lane("X"), Engine(self.settings)

    def put(self, key, record):
        (self.saved_keys.discard if record is None else self.saved_keys.add)(key)

    def then(self, effect):
        effect()

    def order(self, id, price=None, **header):
        """Gives all the reports that it causes."""
        head = {"MsgType": "D", "SenderCompID": "ann", "TargetCompID": "WALRAS", "MsgSeqNum": 1}
        body = {"ClOrdID": id, "Symbol": "X", "Side": BUY, "OrderQty": 1, "Price": price}
        body |= {"OrdType": 2 if price else 1, "TransactTime": now(-1)}
        (pairs,) = Cutter(999).feed(framed(written(head | {"SendingTime": now()} | header | body)))
        waiting = self.mailboxes["ann"].waiting
        before = len(waiting)
        self.exchange.receive(self.mailboxes["ann"], Message(pairs))
        while self.lane.unanswered:
            envelope = unpack(next(iter(self.lane.unanswered.values())), Envelope[Command])
            events = self.engine.submit(0, envelope)
            receipts, self.engine.receipts = pack(self.engine.receipts), []
            commit = Commit(Position(self.engine.market.seq), b"", b"", receipts)
            self.exchange.settle(self.settings, commit, events)
        reports = [Received(body) for _, body in list(waiting.values())[before:]]
        return [each.of("ExecType OrdRejReason") for each in reports]

    def count(self, kind):
        return sum(key.startswith(f"{kind}\0") for key in self.saved_keys)


@pytest.fixture
def bench():
    return Bench()


def test_old_ids_are_forgotten_but_not_those_of_open_orders(bench, monkeypatch):
    monkeypatch.setattr(blotter, "NAMES", 5)
    bench.order("open", 99)
    for id in range(20):
        assert bench.order(id) == ["0 -", "4 -"]
    assert (bench.count("use"), bench.count("order")) == (5, 6)
    assert bench.order("open", 99) == ["8 6"]
    assert bench.order(19, PossResend="Y") == ["I -"]
    assert bench.order(0, PossResend="Y") == ["8 8"]
    assert bench.order(1) == ["0 -", "4 -"]


def test_an_id_is_free_on_the_next_day_once_its_order_has_ended(bench, monkeypatch):
    today = time.time() // 86_400 * 86_400
    monkeypatch.setattr(time, "time", lambda: today + 1)
    bench.order("open", 99)
    bench.order("ended")
    monkeypatch.setattr(time, "time", lambda: today + 86_399)
    assert bench.order("ended") == ["8 6"]
    monkeypatch.setattr(time, "time", lambda: today + 86_401)
    assert bench.order("ended", PossResend="Y") == ["I -"]
    assert bench.order("ended") == ["0 -", "4 -"]
    assert bench.order("open", 99) == ["8 6"]
    assert bench.count("order") == 2


def test_too_many_waiting_reports_cancel_the_orders_and_none_is_dropped(bench, monkeypatch):
    monkeypatch.setattr(clerk, "MAX_WAITING", 3)
    assert [bench.order(id, 99) for id in "ab"] == [["0 -"]] * 2
    assert bench.order("c", 99) == ["0 -", "4 -", "4 -", "4 -", "- -"]
    assert bench.engine.market.open_orders("ann") == []
    assert (bench.count("waiting"), bench.count("mass")) == (7, 0)
