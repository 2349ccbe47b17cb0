"""The risk controls of the designs that take `order` commands, tried as a student would."""

import pytest

from tests.support.floor import Floor
from walras.protocol import Malformed

BOOKS = {"book": {}, "workup": {}, "specialist": {"value": 100, "crowd": 50, "window": 0}}
SEALED = {"call": {}, "session": {"every": 1, "price": 100}, "dark": {"reference": "LIT"}}


def floor_of(design, **settings):
    """Whatever the design, orders at 100 have traded after `wait(1)`."""
    lit = Floor(name="LIT")
    lit.buy("quoter", 1, at=99)
    lit.sell("quoter", 1, at=101)
    floor = Floor(design, beside=lit, **(BOOKS | SEALED)[design] | settings)
    floor.wait(1)
    floor.lit = lit
    return floor


def position(floor, account):
    return sum(floor.ledger.balances[account].positions.values())


@pytest.fixture(params=[*BOOKS, *SEALED])
def design(request):
    return request.param


# Trades with oneself.


def test_the_older_of_two_crossing_orders_goes_and_others_still_trade(design):
    floor = floor_of(design, self_trades=False)
    floor.sell("ann", 5, at=100)
    floor.sell("bob", 2, at=100)
    assert floor.buy("ann", 5, at=100).cancels == [("ann", 5, "self_trade")]
    floor.wait(1)
    assert (position(floor, "ann"), position(floor, "bob")) == (2, -2)


def test_an_amendment_cannot_cross_ones_own_order(design):
    floor = floor_of(design, self_trades=False)
    floor.sell("ann", 5, at=100)
    assert floor.buy("ann", 5, at=99).cancels == []
    outcome = floor.amend("ann", price=100)
    assert outcome.cancels == [("ann", 5, "self_trade")]
    assert outcome.fills == floor.wait(1).fills == []


@pytest.mark.parametrize("display", [0, 1])
def test_a_stop_does_not_trade_with_ones_own_iceberg(display):
    book = Floor(self_trades=False)
    book.sell("ann", 5, at=10_000, display=display)
    book.buy("ann", 5, stop=100)
    book.sell("bob", 1, at=100)
    outcome = book.buy("cy", 1, at=100)
    assert outcome.fills == [("bob", 1, 100), ("cy", 1, 100)]
    assert outcome.cancels == [("ann", 5, "self_trade"), ("ann", 5, "unfilled")]


def test_an_orders_own_choice_of_prevention_holds():
    book = Floor(self_trades=False)
    book.sell("ann", 5, at=100)
    assert book.buy("ann", 3, at=100, stp="taker").cancels == [("ann", 3, "self_trade")]


@pytest.mark.parametrize(
    ("control", "code"),
    [
        ({"self_trades": False}, "self_trade"),
        ({"price_band": 0.1}, "forbidden"),
        ({"credit": 10**6}, "forbidden"),
        ({"require_values": True}, "forbidden"),
    ],
)
def test_a_recorded_trade_is_no_way_round(design, control, code):
    floor = floor_of(design, **control)
    assert floor.send("ann", "execute", id=1, side="buy", qty=1, price=10_000).rejection == code


# The price band.


def test_prices_outside_the_band_are_refused_and_its_edges_are_not(design):
    floor = floor_of(design, price_band=0.1, band_price=100)
    for side in ("buy", "sell"):
        assert floor.order("ann", side, 1, at="110.01").rejection == "price_band"
        assert floor.order("ann", side, 1, at="89.99").rejection == "price_band"
    assert floor.sell("ann", 1, at=110).rejection is None
    assert floor.buy("ann", 1, at=90).rejection is None
    (refusal,) = floor.amend("ann", price=1_000_000)
    assert refusal.reason == "The price 1000000 is outside the band, 90 to 110."


def trade(floor, price, buyer="bob"):
    return floor.sell("ann", 1, at=price).rejection or floor.buy(buyer, 1, at=price).rejection


def test_the_band_follows_trades_unless_it_is_fixed():
    moving, fixed = Floor(price_band=0.1), Floor(price_band=0.1, band_price=100)
    assert [trade(moving, price) for price in (100, 111, 110)] == [None, "price_band", None]
    moving.restart()
    assert [trade(moving, price) for price in (122, 121)] == ["price_band", None]
    assert [trade(fixed, price) for price in (100, 110, 111)] == [None, None, "price_band"]


def test_a_trade_with_oneself_does_not_move_the_band():
    book = Floor(price_band=0.1)
    assert [trade(book, 100), trade(book, 110, "ann"), trade(book, 111)][-1] == "price_band"


def test_news_moves_even_a_fixed_band():
    book = Floor(price_band=0.1, band_price=100)
    book.send("operator", "announce", headline="A find", change=100)
    assert [trade(book, 179), trade(book, 220)] == ["price_band", None]


def test_before_any_trade_only_close_displayed_quotes_make_a_band():
    book = Floor(price_band=0.1)
    book.buy("ann", 1, at=1)
    book.sell("ann", 1, at=1_000_000)
    book.sell("ann", 1, at="1.01", display=0, id="hidden")
    assert book.sell("bob", 1, at=101).rejection is None
    book.cancel("ann", "hidden")
    assert book.buy("bob", 1, at=99).rejection is None
    assert book.buy("cy", 1, at=111).rejection == "price_band"
    assert book.amend("bob", price=90).rejection is None  # Which leaves no band behind it.


def test_a_market_order_stops_at_the_edge_of_the_band_that_it_met():
    book = Floor(price_band=0.1)
    for price in (100, 110, 120, 1_000_000):
        book.sell("ann", 1, at=price)
    book.buy("bob", 1, at=100)
    assert book.buy("cy", 1, stop=111).rejection == "price_band"
    book.buy("cy", 1, stop=110)
    book.restart()
    outcome = book.buy("bob", 3)
    assert outcome.fills == [("ann", 1, 110), ("bob", 1, 110)]
    assert outcome.cancels == [("bob", 2, "unfilled"), ("cy", 1, "unfilled")]


def test_an_order_that_the_band_has_left_can_shrink_but_not_grow():
    book = Floor(price_band=0.1, band_price=100)
    book.buy("ann", 5, at=90)
    book.send("operator", "announce", headline="A find", change=10)
    assert book.amend("ann", more=1).rejection == "price_band"
    assert book.amend("ann", more=-1).rejection is None


def test_a_dark_pool_waits_while_the_midpoint_is_outside_a_fixed_band():
    dark = floor_of("dark", price_band=0.1, band_price=100)
    dark.lit.amend("quoter", price=301)
    dark.sell("ann", 1)
    assert dark.buy("bob", 1).fills == []
    assert dark.lit.amend("quoter", price=121).fills == [("ann", 1, 110), ("bob", 1, 110)]


def test_a_specialist_cannot_give_a_friend_a_price_outside_the_band():
    floor = floor_of("specialist", price_band=0.1, window=5)
    assert floor.send("specialist", "specialist_value", value=1).rejection == "price_band"
    floor.buy("friend", 1)
    assert floor.send("specialist", "clean_up", price=1).rejection == "price_band"
    assert len(floor.send("specialist", "clean_up", price=90).fills) == 2
    floor.send("operator", "specialist_value", value=200)
    assert floor.buy("ann", 1, at=180).rejection is None


# Credit.


def test_open_orders_count_against_cash_and_credit(design):
    floor = floor_of(design, credit=300)
    floor.send("operator", "grant", to="ann", cash=200)
    assert floor.buy("ann", 3, at=100, id="first").rejection is None
    floor.restart()
    (refusal,) = floor.buy("ann", 3, at=100)
    assert refusal.code == "credit_limit"
    assert "cost 300," in refusal.reason and "have 200 left" in refusal.reason
    assert floor.buy("ann", 2, at=100).rejection is None
    for change in ({"more": 1}, {"qty": 3}, {"price": "100.01"}):
        assert floor.amend("ann", **change).rejection == "credit_limit"
    floor.cancel("ann", "first")
    assert floor.amend("ann", more=3).rejection is None


def test_what_was_spent_stays_spent_until_a_sale(design):
    floor = floor_of(design, credit=200)
    for buyer, seller in (("ann", "bob"), ("bob", "ann")):
        floor.sell(seller, 2, at=100)
        assert floor.buy(buyer, 2, at=100).rejection is None
        floor.wait(1)
        floor.restart()
        spent = floor.buy("ann", 1, at=100).rejection == "credit_limit"
        assert spent == (buyer == "ann")


def test_fees_hidden_size_and_stops_are_counted():
    book = Floor(credit=1000, taker_fee="0.01")
    assert book.buy("ann", 10, at=100).rejection == "credit_limit"
    assert book.buy("ann", 11, at=99, display=1).rejection == "credit_limit"
    assert book.buy("ann", 10, stop=100).rejection == "credit_limit"
    assert book.buy("ann", 10, at=99, stop=99).rejection is None
    assert book.buy("ann", 1, at=1).rejection == "credit_limit"


def test_a_market_order_goes_no_further_than_it_can_pay():
    book = Floor(credit=250)
    book.sell("ann", 1, at=100)
    book.sell("ann", 2, at=1_000_000)
    assert book.buy("bob", 3).rejection == "credit_limit"
    outcome = book.buy("bob", 2)
    assert outcome.fills == [("ann", 1, 100), ("bob", 1, 100)]
    assert outcome.cancels == [("bob", 1, "unfilled")]


def test_a_market_order_takes_no_part_in_an_auction_that_it_cannot_pay_for():
    call = Floor("call", credit=250)
    call.buy("bob", 1)
    call.amend("bob", more=1)
    call.sell("ann", 2, at=126)
    assert call.wait(1).fills == []
    call.buy("bob", 2)
    call.amend("ann", price=125)
    assert call.wait(1).fills == [("bob", 2, 125), ("ann", 2, 125)]


def test_a_sale_at_a_negative_price_spends():
    book = Floor(credit=100, negative_prices=True)
    assert book.sell("ann", 2, at=-51).rejection == "credit_limit"
    book.buy("bob", 1, at=-40)
    book.buy("bob", 1, at=-70)
    assert book.sell("ann", 2).fills == [("bob", 1, -40), ("ann", 1, -40)]


def test_an_account_in_debt_can_still_sell_and_cut_its_orders():
    book = Floor(credit=500)
    book.buy("ann", 5, at=100, id="bid")
    book.send("operator", "grant", to="ann", cash=-1000)
    assert book.amend("ann", price=99).rejection is None
    assert book.send("ann", "reduce", id="bid", qty=1).rejection is None
    assert book.sell("ann", 1, at=101).rejection is None


def test_the_specialist_buys_only_what_it_can_pay_for():
    floor = floor_of("specialist", credit=500, window=5)
    floor.sell("friend", 6)
    assert floor.send("specialist", "clean_up", price=100).rejection == "credit_limit"


# Private values.


def test_only_an_account_with_values_trades(design):
    floor = floor_of(design, require_values=True)
    floor.send("operator", "grant", to="ann", cash=100)
    assert floor.buy("ann", 1, at=100).rejection == "no_values"
    floor.send("operator", "grant", to="ann", values=[120])
    floor.send("operator", "grant", to="ann", cash=100)
    floor.restart()
    assert floor.buy("ann", 1, at=100).rejection is None
    floor.send("operator", "grant", to="ann", values=[])
    assert floor.sell("ann", 1, at=101).rejection == "no_values"


@pytest.mark.parametrize(
    "settings",
    [{"price_band": 10}, {"price_band": 0}, {"credit": -1}, {"band_price": 100}],
    ids=str,
)
def test_a_senseless_control_is_named(settings):
    with pytest.raises(Malformed, match=f"`{next(iter(settings))}`"):
        Floor(**settings)


# The indicative price.


def test_a_call_market_indicates_what_its_auction_then_does():
    def indicated(outcome):
        return [(e.number, e.price, e.volume, e.surplus) for e in outcome.of("indicative")]

    call = Floor("call", interval=5, indicative=True)
    call.buy("ann", 50, at=101)
    assert indicated(call.wait(1)) == []
    call.buy("bob", 30, at=100)
    call.sell("cy", 50, at=99)
    call.sell("di", 10, at=101)
    assert indicated(call.wait(0.1)) == [(1, 101, 50, -10)]
    call.restart()
    call.buy("ed", 1, at=1)
    assert indicated(call.wait(1)) == []
    call.cancel("di")
    assert indicated(call.wait(1)) == [(1, 101, 50, 0)]
    auction = call.wait(2)
    assert [(trade.price, trade.qty) for trade in auction.of("trade")] == [(101, 50)]
    assert indicated(auction) == [(2, None, 0, 0)]


def test_a_call_market_is_sealed_by_default():
    call = Floor("call", interval=5)
    call.buy("ann", 1, at=100)
    call.sell("bob", 1, at=100)
    assert call.wait(4) == []
