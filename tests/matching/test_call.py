import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.floor import Floor
from tests.support.shared import shared_data
from walras.protocol import Malformed


def auction(bids, asks, **settings):
    """The events of one auction of (qty, limit) orders."""
    market = Floor("call", tick=1, **settings)
    for side, orders in (("buy", bids), ("sell", asks)):
        for place, (qty, limit) in enumerate(orders):
            market.order(f"{side}-{place}", side, qty, at=limit)
    return market.wait(1)


def test_the_worked_examples_of_xetra_match():
    cases = json.loads(shared_data("call_auctions.json").read_text())
    assert cases
    for name, case in cases.items():
        bids, asks = ([(o["qty"], o["price"]) for o in case[side]] for side in ("bids", "asks"))
        events = auction(bids, asks, reference_price=case["reference_price"])
        result = (events[-1].price, events[-1].volume)
        assert result == (case["expected_price"], case["expected_volume"]), name
        if wanted := case.get("expected_bid_fills"):
            assert [fill.qty for fill in events.of("fill") if fill.side == "buy"] == wanted


@pytest.mark.parametrize(
    ("bids", "asks", "reference", "price"),
    [
        pytest.param([(5, 12), (5, 10)], [(9, 10), (9, 12)], 12, 10, id="most volume"),
        pytest.param([(5, 12), (3, 10)], [(5, 10), (1, 12)], 10, 12, id="least surplus"),
        pytest.param([(9, 12)], [(5, 10)], 10, 12, id="buyers are left over"),
        pytest.param([(5, 12)], [(9, 10)], 12, 10, id="sellers are left over"),
        pytest.param([(5, 15)], [(5, 10)], 13, 15, id="nearest the reference"),
        pytest.param([(5, 14)], [(5, 10)], 12, 10, id="equally near"),
        pytest.param([(5, 15)], [(5, 10)], None, 10, id="no reference"),
        pytest.param([(5, None), (2, 11)], [(5, 10), (2, 14)], 1, 11, id="either is left over"),
        pytest.param([(5, None)], [(5, None)], 13, 13, id="market orders alone"),
        pytest.param([(5, None)], [(5, None)], None, None, id="nothing to go by"),
        pytest.param([(5, 9)], [(5, 10)], 10, None, id="no overlap"),
    ],
)
def test_the_price_follows_the_rules_in_turn(bids, asks, reference, price):
    assert auction(bids, asks, reference_price=reference)[-1].price == price


orders = st.lists(st.tuples(st.integers(1, 9), st.none() | st.integers(1, 6)), max_size=6)


@given(orders, orders)
def test_no_other_price_would_trade_more(bids, asks):
    def volume(price):
        demand = sum(qty for qty, limit in bids if limit is None or limit >= price)
        return min(demand, sum(qty for qty, limit in asks if limit is None or limit <= price))

    assert auction(bids, asks, reference_price=3)[-1].volume == max(map(volume, range(1, 7)))


@pytest.mark.parametrize(("allocation", "shares"), [("fifo", [6, 2]), ("pro_rata", [2, 6])])
def test_market_orders_and_better_limits_come_before_the_margin(allocation, shares):
    events = auction([(6, 10), (18, 10), (1, 11), (1, None)], [(10, 10)], allocation=allocation)
    assert events.fills[:2] == [("buy-3", 1, 10), ("buy-2", 1, 10)]
    assert [qty for _, qty, _ in events.fills[2:4]] == shares


def test_a_batch_shows_the_curves_beside_one_trade():
    events = auction([(2, None), (3, 12), (4, 9)], [(4, 10), (4, 11)])
    assert [(trade.price, trade.qty) for trade in events.of("trade")] == [(11, 5)]
    batch = events[-1]
    assert (batch.number, batch.next) == (1, 2)
    assert batch.demand == [(12, 5), (11, 5), (9, 9)]
    assert batch.supply == [(10, 4), (11, 8)]


def test_long_curves_are_cut_to_the_steps_around_the_price():
    ladder = [(1, price) for price in range(1, 400)]
    batch = auction(ladder, ladder)[-1]
    assert len(batch.demand) == len(batch.supply) == 50
    assert (200, 200) in batch.demand and (200, 200) in batch.supply


def test_limit_orders_stand_and_the_others_get_one_auction():
    market = Floor("call", interval=5)
    market.buy("ann", 5, at=100)
    market.buy("bob", 5, at=100, tif="ioc")
    market.buy("cy", 5)
    assert market.wait(5).cancels == [("bob", 5, "unfilled"), ("cy", 5, "unfilled")]
    market.sell("di", 5)
    assert market.wait(5).fills == [("ann", 5, 100), ("di", 5, 100)]


def test_each_price_becomes_the_reference():
    market = Floor("call", reference_price=50)
    for limit in (100, None):
        market.buy("ann", 5, at=limit)
        market.sell("bob", 5, at=limit)
        assert market.wait(1)[-1].price == 100


def test_a_halted_market_holds_no_auction_and_keeps_its_beat():
    market = Floor("call")
    market.send("operator", "halt")
    assert market.wait(2.5) == []
    market.send("operator", "resume")
    assert [(batch.t, batch.number) for batch in market.wait(1)] == [(3, 1)]


@pytest.mark.parametrize("price", [0, "1.001", "1e13"])
def test_the_reference_must_be_a_price(price):
    with pytest.raises(Malformed, match="reference_price"):
        Floor("call", reference_price=price)
