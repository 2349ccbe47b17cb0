import pytest

from tests.support.floor import Floor
from walras.protocol import Number


@pytest.fixture
def book():
    return Floor("book")


def test_a_trade_gives_these_events_and_no_others(book):
    book.sell("ann", 5, at=100)
    events = book.buy("bob", 3, at=101)
    assert [(event.type, event.seq) for event in events] == [
        ("accepted", 3),
        ("fill", 4),
        ("fill", 5),
        ("trade", 6),
        ("level", 7),
    ]
    assert events.fills == [("ann", 3, 100), ("bob", 3, 100)]
    assert book.asks == [(100, 2)]


def test_a_market_order_sweeps_and_never_rests(book):
    book.sell("ann", 2, at=101)
    book.sell("bob", 2, at=100)
    events = book.buy("cy", 5)
    assert events.fills == [("bob", 2, 100), ("cy", 2, 100), ("ann", 2, 101), ("cy", 2, 101)]
    assert events.cancels == [("cy", 1, "unfilled")]


def test_fill_or_kill_fills_across_levels(book):
    book.sell("x", 5, at=100)
    book.sell("x", 5, at=101)
    events = book.buy("y", 10, at=101, tif="fok")
    assert events.fills == [("x", 5, 100), ("y", 5, 100), ("x", 5, 101), ("y", 5, 101)]


def test_fill_or_kill_does_not_count_its_own_orders(book):
    book.sell("x", 5, at=100)
    book.sell("y", 5, at=100)
    events = book.buy("x", 10, at=100, tif="fok", stp="maker")
    assert (events.fills, events.cancels) == ([], [("x", 10, "killed")])
    assert book.buy("z", 10, at=100).fills[::2] == [("x", 5, 100), ("y", 5, 100)]


def test_an_iceberg_that_trades_on_entry_shows_a_whole_slice(book):
    book.sell("x", 10, at=100)
    book.buy("y", 100, at=100, display=20)
    assert book.bids == [(100, 20)]
    assert [order.qty for order in book.open_orders("y")] == [90]


def test_an_own_order_deeper_in_the_queue_prevents_nothing(book):
    book.sell("y", 5, at=100)
    book.sell("x", 9, at=100)
    events = book.buy("x", 3, at=100, stp="taker")
    assert (events.fills, events.cancels) == ([("y", 3, 100), ("x", 3, 100)], [])


@pytest.mark.parametrize(
    ("stp", "cancels"),
    [
        ("taker", [("x", 3, "self_trade")]),
        ("maker", [("x", 5, "self_trade")]),
        ("both", [("x", 5, "self_trade"), ("x", 3, "self_trade")]),
    ],
)
def test_self_trade_prevention_cancels_whom_it_names(book, stp, cancels):
    book.sell("x", 5, at=100)
    events = book.buy("x", 3, at=100, stp=stp)
    assert (events.fills, events.cancels) == ([], cancels)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("change", "first"),
    [
        (lambda book: book.amend("ann", qty=10), "bob"),
        (lambda book: (book.amend("ann", price=101), book.amend("ann", price=100)), "bob"),
        (lambda book: book.amend("ann", qty=2), "ann"),
        (lambda book: book.buy("dee", 2, at=100), "ann"),
    ],
    ids=["larger", "new price", "smaller", "partial fill"],
)
def test_what_loses_priority(book, change, first, restart):
    book.sell("ann", 5, at=100)
    book.sell("bob", 5, at=100)
    change(book)
    if restart:
        book.restart()
    assert book.buy("cy", 1, at=100).fills[0] == (first, 1, 100)


def test_a_cancel_after_a_full_fill_is_rejected_and_the_trade_stands(book):
    book.sell("x", 5, at=100)
    book.buy("y", 5, at=100)
    assert book.cancel("x").rejection == "unknown_order"
    assert book.ledger.balances["x"].cash == 500


def test_displayed_size_trades_before_hidden_and_a_new_slice_queues_last(book):
    book.sell("hid", 5, at=100, display=0)
    book.sell("ice", 4, at=100, display=2)
    book.sell("lit", 1, at=100)
    assert book.asks == [(100, 3)]
    makers = book.buy("cy", 6, at=100).fills[::2]
    assert makers == [("ice", 2, 100), ("lit", 1, 100), ("ice", 2, 100), ("hid", 1, 100)]


def test_a_hidden_order_has_no_public_event(book):
    assert [event.type for event in book.sell("x", 5, at=100, display=0)] == ["accepted"]


def test_post_only_never_takes(book):
    book.sell("x", 5, at=100)
    assert book.buy("y", 1, at=100, post_only=True).rejection == "would_trade"
    book.buy("y", 1, at=99, post_only=True)
    assert book.amend("y", price=100).rejection == "would_trade"
    assert book.bids == [(99, 1)]


def test_good_till_time_ends_at_its_instant(book):
    book.buy("x", 5, at=99, tif="gtd", expires=10)
    book.restart()
    assert book.wait(9.9) == []
    assert book.wait(0.1).cancels == [("x", 5, "expired")]


def test_stops_set_each_other_off(book):
    for price in (100, 101, 102):
        book.sell("mm", 1, at=price)
    book.buy("late", 2, at=102, stop=101)
    book.buy("early", 1, stop=100)
    takers = book.buy("x", 1).fills[1::2]
    assert takers == [("x", 1, 100), ("early", 1, 101), ("late", 1, 102)]
    assert book.bids == [(102, 1)]


def test_pro_rata_gives_the_odd_lots_to_the_largest():
    book = Floor("book", allocation="pro_rata")
    book.sell("small", 10, at=100)
    book.sell("large", 30, at=100)
    assert book.buy("cy", 9, at=100).fills[::2] == [("small", 2, 100), ("large", 7, 100)]


def test_a_halt_refuses_orders_and_allows_cancels(book):
    book.sell("x", 5, at=100)
    assert book.send("x", "halt").rejection == "forbidden"
    book.send("operator", "halt")
    book.restart()
    assert book.buy("y", 1, at=100).rejection == "halted"
    assert book.cancel("x").cancels == [("x", 5, "requested")]
    book.send("operator", "resume")
    assert book.buy("y", 1, at=100).rejection is None


def test_cancel_all_takes_only_the_senders_orders(book):
    book.buy("x", 1, at=99)
    book.sell("x", 2, stop=90)
    book.buy("y", 3, at=99)
    assert book.send("x", "cancel_all").cancels == [("x", 1, "requested"), ("x", 2, "requested")]
    assert book.bids == [(99, 3)]


def test_the_finest_tick_and_the_fees_are_exact():
    book = Floor("book", tick="0.000000001", lot="0.1", maker_fee="-0.0001", taker_fee="0.0003")
    book.sell("x", 0.3, at="123456789.000000007")
    book.buy("y", 0.3)
    assert str(book.ledger.balances["x"].cash) == "37040740.40367000210021"
    assert book.ledger.balances["exchange"].cash == Number("7407.40734000000042")
    assert book.ledger.total().cash == 0


def test_limits_count_open_orders_as_filled():
    book = Floor("book", max_order_qty=8, max_position=10, max_open_orders=2)
    assert book.buy("x", 9, at=99).rejection == "size_limit"
    book.buy("x", 8, at=99, id="a")
    assert book.buy("x", 3, at=99).rejection == "position_limit"
    book.buy("x", 2, at=98)
    assert book.amend("x", qty=3).rejection == "position_limit"
    assert book.sell("x", 1, at=105).rejection == "open_order_limit"
    book.sell("y", 8, at=99)
    book.restart()
    assert book.buy("x", 1, at=97).rejection == "position_limit"


def test_without_short_selling_only_a_holding_can_be_sold():
    book = Floor("book", short_selling=False)
    book.send("operator", "grant", to="x", positions={"X": 2})
    assert book.sell("x", 3, at=100).rejection == "position_limit"
    assert book.sell("x", 2, at=100).rejection is None


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"qty": 0}, "bad_qty"),
        ({"qty": -1}, "bad_qty"),
        ({"qty": 1.5}, "bad_qty"),
        ({"qty": "1e30"}, "bad_qty"),
        ({"at": "100.001"}, "bad_price"),
        ({"at": 0}, "bad_price"),
        ({"at": "1e20"}, "bad_price"),
        ({"stop": "0.001"}, "bad_price"),
        ({"display": -1}, "bad_qty"),
        ({"qty": 10**9, "display": 1}, "bad_qty"),
        ({"tif": "gtd"}, "bad_order"),
        ({"expires": 0}, "bad_order"),
        ({"at": None, "post_only": True}, "bad_order"),
        ({"min_qty": 1}, "bad_order"),
    ],
)
def test_a_bad_order_is_rejected_and_changes_nothing(book, terms, code):
    book.sell("x", 5, at=100)
    assert book.buy("y", **{"qty": 1, "at": 100} | terms).rejection == code
    assert (book.asks, book.open_orders("y")) == ([(100, 5)], [])


def test_another_accounts_order_cannot_be_touched(book):
    book.sell("x", 5, at=100, id="mine")
    assert book.cancel("y", id="mine").rejection == "unknown_order"
    assert book.amend("y", id="mine", qty=1).rejection == "unknown_order"
    assert book.asks == [(100, 5)]


def test_a_negative_more_goes_with_a_new_price_and_must_leave_something(book):
    book.sell("ann", 10, at=100)
    book.buy("bob", 4, at=100)
    book.amend("ann", price=101, more=-2)
    assert book.asks == [(101, 4)]
    assert book.amend("ann", price=102, more=-4).rejection == "bad_qty"
    assert book.asks == [(101, 4)]
