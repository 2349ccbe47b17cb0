import pytest

from walras.matching import Engine, EngineFault, resends
from walras.matching.designs.book import OrderBook
from walras.protocol import Cancel, CancelAll, Envelope, Order, Resume, Time, number, pack, unpack
from walras.protocol.designs.book import BookSettings
from walras.protocol.journal import UnknownFormat

SETTINGS = BookSettings(name="X")


def order(id, price=100, account="ann", ticket=0, **terms):
    return Envelope(account, Order("X", id, "buy", number(1), number(price), **terms), None, ticket)


def types(events):
    return [event.type for event in events]


def test_a_resend_gets_the_first_answer_also_after_a_cancel_and_a_snapshot():
    engine = Engine(SETTINGS)
    accepted, _ = engine.submit(0, order("a"))
    engine.submit(1, Envelope("ann", Cancel("X", "a")))
    engine = Engine(SETTINGS, snapshot=engine.snapshot())
    assert engine.submit(2, order("a", ticket=7)) == []
    assert [(receipt.ticket, receipt.repeat) for receipt in engine.receipts] == [(7, [accepted])]
    assert engine.submit(3, order("a", price=99))[0].code == "duplicate_id"
    assert types(engine.submit(4, order("a", account="bob"))) == ["accepted", "level"]


def test_the_id_of_a_rejected_order_can_be_used_for_its_correction():
    engine = Engine(SETTINGS)
    assert types(engine.submit(0, order("a", price="100.001"))) == ["rejected"]
    assert types(engine.submit(0, order("a"))) == ["accepted", "level"]


def test_the_window_is_bounded_and_an_open_id_stays_used(monkeypatch):
    monkeypatch.setattr(resends, "WINDOW", 2)
    engine = Engine(SETTINGS)
    for envelope in (order("open"), order("gone", tif="ioc"), order("c"), order("d")):
        engine.submit(0, envelope)
    assert engine.submit(0, order("open"))[0].code == "duplicate_id"
    assert types(engine.submit(0, order("gone", tif="ioc"))) == ["accepted", "cancelled"]


def test_a_timer_that_raises_halts_the_market_and_fires_again_on_resuming(monkeypatch):
    engine = Engine(SETTINGS)
    engine.submit(0, order("a", expires=5))
    before, tick = engine.snapshot(), Envelope("system", Time("X"))
    with monkeypatch.context() as patch:
        patch.setattr(OrderBook, "on_expiry_timer", lambda *_: 1 / 0)
        with pytest.raises(EngineFault) as fault:
            engine.submit(6, tick)
        engine = Engine(SETTINGS, snapshot=before)
        engine.faults.add(fault.value.step)
        assert [(event.type, event.halted) for event in engine.submit(6, tick)] == [
            ("status", True)
        ]
    resumed = engine.submit(7, Envelope("operator", Resume("X")))
    assert types(resumed) == ["status", "level", "cancelled"]


def test_a_snapshot_of_another_format_is_refused():
    saved = unpack(Engine(SETTINGS).snapshot(), dict) | {"format": 99}
    with pytest.raises(UnknownFormat, match="99"):
        Engine(SETTINGS, snapshot=pack(saved))


def test_cancelled_orders_leave_nothing_behind():
    engine = Engine(SETTINGS)
    engine.submit(0, order("best", price=10**6))
    for n in range(1, 5000):
        engine.submit(0, order(n, price=n, expires=10**6 - n))
        engine.submit(0, Envelope("ann", Cancel("X", n)))
    assert len(engine.market.sides["buy"].rungs) < 1100
    assert engine.due == float("inf")


def test_a_resent_cancel_all_spares_newer_orders():
    engine, sweep = Engine(SETTINGS), Envelope("ann", CancelAll("X", "a"))
    engine.submit(0, order("a"))
    assert types(engine.submit(0, sweep)) == ["level", "cancelled"]
    engine.submit(0, order("b"))
    assert engine.submit(0, sweep) == []
    assert types(engine.submit(0, Envelope("ann", CancelAll("X")))) == ["level", "cancelled"]
