import pytest

from tests.support.floor import Floor
from walras.protocol import Malformed, Number
from walras.protocol.designs.session import SessionStatus


@pytest.fixture
def lit():
    lit = Floor("book", name="LIT")
    lit.buy("quoter", 1, at=100)
    lit.sell("quoter", 1, at="100.03")
    return lit


def opened(**settings):
    market = Floor("session", **settings)
    market.send("operator", "open_session", duration=10, price=100)
    return market


def test_the_short_side_fills_and_the_long_side_is_rationed_by_time():
    market = opened()
    market.buy("ann", 60)
    market.buy("bob", 40)
    assert [event.type for event in market.sell("cy", 70)] == ["accepted"]
    assert market.wait(9.999) == []
    events = market.wait(0.001)
    assert events.fills == [("ann", 60, 100), ("bob", 10, 100), ("cy", 70, 100)]
    assert events.cancels == [("bob", 30, "unfilled")]
    assert [(trade.price, trade.qty) for trade in events.of("trade")] == [(100, 70)]
    assert (events[-1].open, events[-1].volume) == (False, 70)


def test_the_long_side_can_be_rationed_pro_rata():
    market = opened(allocation="pro_rata")
    market.sell("ann", 60)
    market.sell("bob", 40)
    market.buy("cy", 70)
    assert market.wait(10).fills == [("cy", 70, 100), ("ann", 42, 100), ("bob", 28, 100)]


def test_an_order_whose_limit_excludes_the_price_takes_no_part():
    market = opened()
    market.buy("ann", 5, at=99)
    market.sell("bob", 5)
    events = market.wait(10)
    assert events.cancels == [("ann", 5, "unfilled"), ("bob", 5, "unfilled")]
    assert events.of("trade") == []


def test_orders_need_an_open_session_and_only_the_operator_opens_one():
    market = Floor("session")
    assert market.buy("ann", 5).rejection == "no_session"
    assert market.send("ann", "open_session", duration=1, price=100).rejection == "forbidden"
    assert market.send("operator", "open_session", duration=1).rejection == "no_price"
    assert opened().send("operator", "open_session", duration=1).rejection == "session_open"


def test_the_price_is_the_midpoint_at_the_opening_half_ticks_included(lit):
    market = Floor("session", reference="LIT", beside=lit)
    market.send("operator", "open_session", duration=5)
    lit.cancel("quoter")
    market.buy("ann", 5, at="100.02")
    market.sell("bob", 5, at="100.01")
    assert market.wait(5).fills[0] == ("ann", 5, Number("100.015"))
    assert market.ledger.balances["ann"].positions == {"LIT": 5}
    assert market.send("operator", "open_session", duration=5).rejection == "no_price"


@pytest.mark.parametrize(
    ("price", "rejection"),
    [("99.99", "outside_spread"), ("100", None), ("100.03", None), ("100.04", "outside_spread")],
)
def test_a_stated_price_must_lie_within_the_reference_quotes(lit, price, rejection):
    market = Floor("session", reference="LIT", beside=lit)
    assert market.send("operator", "open_session", duration=5, price=price).rejection == rejection


def test_a_schedule_opens_sessions_and_says_why_it_skips_one(lit):
    market = Floor("session", reference="LIT", every=10, duration=4, beside=lit)
    rows = [(event.t, event.open, event.closes, event.next) for event in market.wait(15)]
    assert rows == [(10, True, 14, 20), (14, False, None, 20)]
    lit.cancel("quoter")
    market.wait(5)
    assert market.book.latest(SessionStatus).reason == "LIT is one-sided, crossed or halted."


def test_sessions_without_a_duration_follow_one_another():
    events = Floor("session", price=100, every=0.1).wait(0.3)
    assert [event.open for event in events] == [True, False, True, False, True]


def test_a_halt_puts_off_the_close_and_lets_orders_be_cancelled():
    market = opened()
    market.buy("ann", 5)
    market.buy("bob", 5)
    market.sell("cy", 5)
    market.send("operator", "halt")
    assert market.wait(20) == []
    market.cancel("ann")
    assert market.send("operator", "resume").fills == [("bob", 5, 100), ("cy", 5, 100)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"every": 5}, "need a `reference` or a `price`"),
        ({"duration": 5}, "set `every` too"),
        ({"every": 5, "duration": 6, "price": 1}, "longer than"),
        ({"every": 5, "price": "1.001"}, "multiple of the tick"),
        ({"reference": "X"}, "its own"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(Malformed, match=message):
        Floor("session", **settings)
