"""The risk controls of a flow market, where A opens at 100 and B at 50."""

import pytest

from tests.support.flow import FlowFloor

BASKETS = {"AB": {"A": 1, "B": 1}}


def test_an_order_cancels_ones_own_reverse_order_that_it_crosses():
    floor = FlowFloor(self_trades=False, baskets=BASKETS)
    floor.flow("ann", {"AB": 1}, 149, 150, 10)
    assert floor.flow("ann", {"A": -2, "B": -2}, -302, -300, 10).cancels == []
    floor.restart()
    outcome = floor.send("ann", "flow_amend", id="o2", p_high=-299)
    assert [(each.id, each.reason) for each in outcome.of("cancelled")] == [("o1", "self_trade")]
    assert floor.flow("ann", {"AB": 1, "A": -1, "B": -1}, -1, 1, 10).rejection == "self_trade"


@pytest.mark.parametrize(("self_trades", "volume"), [(True, 10), (False, 0)])
def test_what_an_account_buys_from_itself_through_a_portfolio_is_no_volume(self_trades, volume):
    floor = FlowFloor(self_trades=self_trades, decimals=2)
    floor.flow("ann", {"A": 1, "B": -1}, 60, 61, 10)
    floor.flow("ann", {"A": -1}, -91, -90, 10)
    floor.flow("bob", {"B": 1}, 60, 61, 10)
    assert floor.batch().volumes == {"A": volume, "B": 10}


def test_a_limit_must_lie_in_a_band_as_wide_as_a_share_of_the_legs():
    floor = FlowFloor(price_band=0.1, baskets=BASKETS)
    for weights, low, high in [
        ({"A": 1}, 90, 110),
        ({"A": -1}, -110, -90),
        ({"AB": 2}, 270, 330),
        ({"A": 1, "B": -2}, -20, 20),
    ]:
        for limit, code in ((low, None), (high, None), (high + 0.01, "price_band")):
            assert floor.flow("ann", weights, limit - 1, limit, 1).rejection == code
    (refusal,) = floor.flow("ann", {"A": -1}, -2, -1, 1)
    assert refusal.reason == "The limit 1 is outside the band, 90 to 110."
    assert floor.send("ann", "flow_amend", id="o1", p_high=200).rejection == "price_band"


@pytest.mark.parametrize(("fixed", "code"), [(False, None), (True, "price_band")])
def test_the_band_follows_the_batches_unless_it_is_fixed(fixed, code):
    floor = FlowFloor(price_band=0.1, fixed_band=fixed)
    floor.flow("ann", {"A": 1}, 108, 110, 10)
    floor.flow("bob", {"A": -1}, -110, -108, 10)
    assert floor.batch().prices["A"] == pytest.approx(109)
    floor.restart()
    assert floor.flow("ann", {"A": 1}, 118, 119, 10).rejection == code


def test_a_small_leg_cannot_push_its_price_out_of_the_band():
    floor = FlowFloor(price_band=0.1, epsilon=0.01)
    floor.flow("ann", {"A": 1, "B": 0.01}, 104, 105, 100)
    floor.flow("bob", {"A": -1}, -101, -99, 100)
    outcome = floor.wait(1)
    assert outcome.cancels == [("ann", None, "price_band")]
    assert outcome.of("batch")[0].failure and not outcome.of("flow_fills")
    assert 45 <= floor.batch().prices["B"] <= 55


def test_an_order_counts_for_its_total_at_its_limit():
    floor = FlowFloor(credit=1000)
    floor.send("operator", "grant", to="ann", cash=100)
    assert floor.flow("ann", {"A": 1}, 109, 110, 1, total=11).rejection == "credit_limit"
    assert floor.flow("ann", {"A": 1}, 109, 110, 1, total=10).rejection is None
    assert floor.amend("ann", more="0.01").rejection == "credit_limit"
    floor.flow("bob", {"A": -1}, -101, -99, 2)
    floor.batch()  # One unit at 100, for which 110 was set aside.
    assert floor.flow("ann", {"B": 1}, 10, 11, 1, total=1).rejection == "credit_limit"
    floor.restart()
    assert floor.flow("ann", {"B": 1}, 8, 9, 1, total=1).rejection is None


def test_an_order_with_no_total_ends_when_the_credit_does():
    floor = FlowFloor(credit=350)
    assert floor.flow("ann", {"A": 1}, 109, 110, 4).rejection == "credit_limit"
    floor.flow("ann", {"A": 1}, 109, 110, 1)
    floor.flow("bob", {"A": -1}, -101, -99, 2)
    assert floor.wait(9).cancels == [("ann", None, "credit_limit")]
    assert floor.position("ann") == 3


def test_a_portfolio_that_costs_nothing_is_bounded_by_the_position_limit():
    floor = FlowFloor(credit=0, max_position=100)
    floor.send("operator", "grant", to="ann", positions={"A": 20})
    assert floor.flow("ann", {"A": 1, "B": -2}, -1, 0, 1, total=51).rejection == "position_limit"
    assert floor.flow("ann", {"A": 1, "B": -2}, -1, 0, 1, total=50).rejection is None
    assert floor.amend("ann", more=1).rejection == "position_limit"
    floor.restart()
    assert floor.flow("ann", {"A": -1}, -201, -200, 1, total=121).rejection == "position_limit"
    assert floor.flow("ann", {"A": -1}, -201, -200, 1, total=120).rejection is None


def test_an_order_with_no_total_ends_at_the_position_limit():
    floor = FlowFloor(max_position=7)
    floor.flow("ann", {"A": 1}, 109, 110, 2)
    floor.flow("bob", {"A": -1}, -101, -99, 3, total=7)
    floor.wait(2)
    floor.restart()
    assert floor.wait(9).cancels == [("ann", None, "position_limit")]
    assert floor.position("ann") == 6
