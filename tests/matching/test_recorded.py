"""`reduce`, `execute` and `ask_queue`: what a replay needs of a book."""

import pytest

from tests.support.floor import Floor
from walras.protocol import number


@pytest.fixture
def book():
    return Floor(tick=1)


def execute(book, qty, at, against=None, side="buy"):
    return book.send("venue", "execute", id="t", side=side, qty=qty, price=at, against=against)


def prints(outcome):
    return [(trade.qty, trade.price) for trade in outcome.of("trade")]


def test_a_reduction_that_races_a_fill_never_adds(book):
    book.buy("ann", 10, at=100, id="a")
    book.sell("bob", 7, at=100)
    assert book.send("ann", "reduce", id="a", qty=4).cancels == [("ann", 3, "requested")]
    assert book.bids == []


def test_a_reduction_keeps_its_place_and_works_in_a_halt(book):
    book.sell("ann", 5, at=100, id="a")
    book.sell("bob", 5, at=100)
    book.send("operator", "halt")
    book.send("ann", "reduce", id="a", qty=3)
    book.send("operator", "resume")
    assert book.buy("cy", 2, at=100).fills == [("ann", 2, 100), ("cy", 2, 100)]


def test_more_adds_to_what_is_left(book):
    book.sell("ann", 5, at=100)
    book.buy("bob", 4, at=100)
    book.amend("ann", more=2)
    assert book.asks == [(100, 3)]
    assert book.amend("ann", more=2, qty=2).rejection == "bad_amend"


def test_an_execution_passes_over_the_venues_other_orders(book):
    book.sell("venue", 1, at=99, id="better")
    book.sell("venue", 2, at=100, id="first")
    book.sell("venue", 5, at=100, id="second")
    assert prints(execute(book, 3, at=100, against="second")) == [(3, 100)]
    assert [(each.id, each.qty) for each in book.open_orders("venue")] == [
        ("better", 1),
        ("first", 2),
        ("second", 2),
    ]


def test_a_bot_ahead_is_filled_and_the_recorded_order_shrinks_all_the_same(book):
    book.sell("early", 2, at=100)
    book.sell("venue", 10, at=100, id="r")
    book.sell("late", 2, at=100)
    book.sell("better", 1, at=99)
    outcome = execute(book, 6, at=100, against="r")
    makers = [(fill.account, fill.qty, fill.price) for fill in outcome.of("fill") if fill.maker]
    assert makers == [("better", 1, 99), ("early", 2, 100), ("venue", 3, 100)]
    assert book.asks == [(100, 4 + 2)]


def test_shares_that_a_bot_took_do_not_trade_again(book):
    book.sell("venue", 5, at=100, id="r")
    book.sell("venue", 5, at=100, id="next")
    book.sell("late", 5, at=100)
    book.buy("bot", 5)
    assert execute(book, 5, at=100, against="r") == []


def test_what_a_bot_took_sends_the_aggressor_on_to_the_next_in_line(book):
    book.sell("venue", 5, at=100, id="r")
    book.sell("next", 5, at=100)
    book.buy("bot", 3)
    assert execute(book, 5, at=100, against="r").fills[::2] == [("venue", 2, 100), ("next", 3, 100)]


def test_a_hidden_trade_fills_a_displayed_order_first_and_prints_the_rest(book):
    book.sell("bot", 2, at=100)
    book.sell("far", 2, at=101)
    outcome = execute(book, 5, at="100.5")
    assert prints(outcome) == [(2, 100), (3, number("100.5"))]
    assert all(trade.recorded for trade in outcome.of("trade"))
    assert book.asks == [(101, 2)]


def test_nothing_prints_at_a_price_that_another_account_betters(book):
    book.buy("ann", 1, at=100)
    assert execute(book, 1, at=1) == []
    assert book.book.last is None


def test_an_auction_fills_better_orders_at_its_price(book):
    book.buy("keen", 2, at=103)
    book.buy("level", 2, at=100)
    outcome = execute(book, 10, at=100, side=None)
    assert outcome.fills[:2] == [("keen", 2, 100), ("venue", 2, 100)]
    assert prints(outcome) == [(2, 100), (8, 100)]


def test_an_execution_must_match_the_order_that_it_names(book):
    book.sell("venue", 5, at=100, id="r")
    assert execute(book, 1, at=101, against="r").rejection == "bad_order"
    assert execute(book, 1, at=100, against="r", side="sell").rejection == "bad_order"


def test_in_a_call_both_sides_of_a_recorded_trade_meet_at_the_next_auction():
    call = Floor("call", tick=1, interval=1)
    call.sell("venue", 5, at=100, id="r")
    execute(call, 3, at=100, against="r")
    assert prints(call.wait(1)) == [(3, 100)]
    assert [(each.id, each.qty) for each in call.open_orders("venue")] == [("r", 2)]


def test_the_place_in_the_queue_counts_displayed_size_at_the_price(book):
    book.sell("ann", 9, at=99)
    book.sell("ann", 10, at=100, display=3)
    book.sell("ann", 4, at=100, display=0)
    book.sell("me", 1, at=100, id="mine")
    book.sell("ann", 7, at=100)
    assert book.send("me", "ask_queue", id="mine")[0].ahead == 3
